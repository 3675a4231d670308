"""The columns that survey tools add, by their fixed names. Shapes tell most of them too."""

import re

from ..layout.header import Header

_LEAST_NAMES = 3  # of one tool; a lone "Status" may be a question
_PARADATA = re.compile(  # of single questions: their order on the page, and the time that they took
    r"_DO(_|$)|_(First Click|Last Click|Page Submit|Click Count)$|^groupTime\d|^TIME\d+$"
)
_TOOLS = {
    "Qualtrics": (
        "startdate enddate status responsetype ipaddress progress duration durationinseconds "
        "finished recordeddate responseid recordid responseset recipientlastname "
        "recipientfirstname recipientemail externalreference externaldatareference "
        "locationlatitude locationlongitude locationaccuracy distributionchannel userlanguage "
        "qrecaptchascore qrelevantidduplicate qballotboxstuffing"
    ),
    "SurveyMonkey": (
        "respondentid collectorid startdate enddate datecreated datemodified ipaddress "
        "emailaddress firstname lastname customdata1 custom1"
    ),
    "LimeSurvey": (
        "id responseid submitdate datesubmitted lastpage startlanguage seed token startdate "
        "datestarted datestamp datelastaction ipaddr ipaddress refurl referrerurl interviewtime "
        "antwortid datumabgeschickt letzteseite startsprache zufallsgeneratorstartwert "
        "iddelaréponse datedesoumission dernièrepage languededépart têtedesérie "
        "idderespuesta fechadeenvío últimapágina lenguajeinicial semilla"
    ),
    "Microsoft Forms": "id starttime completiontime email name lastmodifiedtime",
    "KoboToolbox and ODK": (
        "start end today deviceid id uuid submissiontime validationstatus status submittedby "
        "version index notes tags submissiondate metainstanceid key submitterid submittername "
        "reviewstate edits formversion attachmentspresent attachmentsexpected"
    ),
    "REDCap": (
        "recordid redcapsurveyidentifier redcapeventname redcaprepeatinstrument "
        "redcaprepeatinstance redcapdataaccessgroup formtimestamp formcomplete"
    ),
    "Typeform": "responsetype startdateutc stagedateutc submitdateutc networkid tags ending",
    "SoSci Survey": (
        "case serial ref questnnr mode started timesum mailsent lastdata finished qviewer lastpage "
        "maxpage missing missrel timersi degtime"
    ),
}


def tool_columns(header: Header) -> set[str]:
    """Return the columns that the tool which wrote a file fills in itself."""
    # Qualtrics translates the wording, but not the name in its last row of the header.
    keys = {name: {_key(name), *map(_key, header.remarks.get(name, ()))} for name in header.names}
    found = [
        {name for name, own in keys.items() if not own.isdisjoint(names.split())}
        for names in _TOOLS.values()
    ]
    best = max(found, key=len)
    return best | set(filter(_PARADATA.search, keys)) if len(best) >= _LEAST_NAMES else set()


def _key(text: str) -> str:
    text = re.sub(r"^\w+_(?=(timestamp|complete)$)", "form", text)  # REDCap has these for each form
    import_id = re.match(r'\{\W*ImportId\W+([^"\']*)', text)
    return re.sub(r"[\W_]", "", import_id[1] if import_id else text).casefold()
