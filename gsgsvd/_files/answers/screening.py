"""Sorting the columns of a survey's export into questions, tick boxes and what is set aside."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._messages import listing, option
from ..._recognition.columns import (
    ADDRESSES,
    IDS,
    MEASUREMENTS,
    TIMES,
    are_all_numbers,
    are_amounts,
    certain_kind,
    likely_kind,
    separator_of,
)
from ..._recognition.ids import can_label_rows, id_name, is_sure_id
from ..._recognition.labels import Frequencies, is_number, numbers_among
from ..._recognition.numbers import FEW_LEVELS
from ..._remedies import remedy
from ..layout.header import Header
from ..names import some_columns
from ..options import ReadingOptions
from ..roles import Roles

_TOOLS_OWN = "the survey tool's own"
_PART = re.compile(r"(?<=.)(?:[_/.:]| - | ?\[)[^_/.:[]{1,200}$")  # of a question, as in "Q4_2"

# A tool is known by so many of its names, of which those that any file may have count a quarter.
_LEAST_NAMES, _ORDINARY_NAME = 2, 0.25
_ORDINARY = frozenset(
    re.findall(
        r"\w+",
        "id status start end today version index notes tags key edits case serial ref mode "
        "started finished missing progress duration name email seed token ending startdate enddate "
        "starttime firstname lastname emailaddress recordid respondentid responsetype",
    )
)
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


@dataclass(frozen=True, kw_only=True)
class Screening:
    """What was found of the columns that would be analysed."""

    is_export: bool = False  # whether guesses go further than they would in a clean file
    aside: dict[str, str] = field(default_factory=dict)  # with the reason for each
    boxes: dict[str, str] = field(default_factory=dict)  # tick boxes, with their questions
    lists: list[str] = field(default_factory=list)  # of ticks
    constant: list[str] = field(default_factory=list)  # in a clean file, which keeps them
    doubtful: dict[str, str] = field(default_factory=dict)  # likewise, with what they hold
    id: str | None = None
    is_numeric: bool = False  # whether the file is no survey at all

    def notes(self) -> Iterator[str]:
        """Yield what was set aside or reread, with the option that undoes it."""
        if self.is_numeric:
            yield (
                "Most columns hold numbers that seldom repeat. If they are counts, "
                f"{remedy('read as counts')}. If they are measurements, "
                f"{remedy('read as numbers')}."
            )
        by_reason = defaultdict(list)
        for name, reason in self.aside.items():
            by_reason[reason].append(name)
        if by_reason:
            parts = "; ".join(f"{listing(names, 20)} ({why})" for why, names in by_reason.items())
            labels = "" if self.id is None else f" {self.id!r} labels the rows."
            yield (
                f"Set aside: {parts}.{labels} To analyse any, name it with {option('keep')} among "
                f"the others, or pass {option('as_is', True)}."
            )
        if numbers := by_reason.get(MEASUREMENTS):
            yield remedy("use numbers", columns=listing(numbers))
        if self.boxes:
            yield (
                f"Read as tick boxes, where empty means no: {some_columns(self.boxes)}. Pass "
                f"{option('as_is', True)} to read empty as missing."
            )
        if self.constant:
            yield (
                f"{some_columns(self.constant)} is the same in every row, and only lowers the "
                f"eigenvalues; {option('drop')} leaves it out."
            )
        for name, kind in self.doubtful.items():
            yield f"{name!r} holds {kind}, each a level; {option('drop', name)} leaves it out."
        if self.lists and not self.is_export:
            advice = remedy("split", flag=option("split", self.lists[0]))
            yield (
                f"{listing(self.lists)} looks like lists of ticks, and each list is a level; "
                f"{advice} makes a variable of each option."
            )


@dataclass(frozen=True)
class Screen:
    """Judges columns by the first rows of a file."""

    header: Header
    roles: Roles
    options: ReadingOptions
    tallies: Mapping[str, Frequencies]
    n_rows: int
    is_whole: bool  # whether those are all its rows

    def run(self, whole: Callable[[list[str]], tuple[Mapping[str, Frequencies], int]]) -> Screening:
        """Screen the columns; `whole` tallies some of them over the file, and counts its rows."""
        if self.options.as_is:
            return Screening()
        tallies = self.tallies
        free = [name for name in self.roles.analysed if self._is_free(name)]
        n_amounts = sum(are_amounts(tallies[name]) for name in free)
        if 2 * n_amounts > len(self.roles.analysed) and not self.options.is_mixed:
            return Screening(is_numeric=True)
        found = {n: certain_kind(n, tallies[n], self.n_rows) for n in free}
        if self.options.is_mixed:  # where a measurement may well have another value in each row
            found |= {n: None for n in free if found[n] == IDS and self._may_be_measured(n)}
        is_telling = any(self._is_telling(name, kind) for name, kind in found.items())
        if is_telling or self.options.keep or any(self.header.remarks.values()):
            # A sorted file can have one value throughout its first rows.
            return self._of_export(found, *whole([n for n in tallies if len(tallies[n]) < 2]))
        constant = [name for name in free if [*tallies[name].values()] == [self.n_rows]]
        lists = [name for name in free if self._is_list(name)]
        signs = {n: likely_kind(tallies[n], self.n_rows) for n in free if n not in lists}
        doubtful = {n: why for n, why in signs.items() if why in (TIMES, ADDRESSES)}
        return Screening(lists=lists, constant=constant if self.is_whole else [], doubtful=doubtful)

    def _may_be_measured(self, name: str) -> bool:
        """Say whether distinct values are numbers that do not count or label the rows."""
        values = self.tallies[name]
        if id_name(name) or not are_all_numbers(values):
            return False
        return bool(np.ptp(numbers_among(values)) >= len(values) and name != self.header.names[0])

    def _is_telling(self, name: str, kind: str | None) -> bool:
        """Say whether a column of some kind marks an export."""
        if kind != IDS:
            return kind is not None
        return is_sure_id(name, self.tallies[name], name == self.header.names[0])

    def _of_export(
        self, found: dict[str, str | None], simple: Mapping[str, Frequencies], n_rows: int
    ) -> Screening:
        """Go on from the kinds that were `found`; `simple` columns are tallied over all rows."""
        own, boxes = tool_columns(self.header), self._boxes(simple, n_rows)
        lists = [name for name in self.tallies if not found.get(name) and self._is_list(name)]
        aside: dict[str, str] = {}
        for name, reason in found.items():
            if reason is None and name in own:
                reason = _TOOLS_OWN
            elif reason is None and name not in lists and name not in boxes:
                seen = (
                    (simple[name], n_rows) if name in simple else (self.tallies[name], self.n_rows)
                )
                reason = likely_kind(*seen)
            if reason and not (reason == MEASUREMENTS and self.options.is_mixed):
                aside[name] = reason
        if len(aside) == len(self.roles.analysed):  # then the file is no survey at all
            return Screening()
        ids = [
            name
            for name, kind in aside.items()
            if kind == IDS and can_label_rows(self.tallies[name], self.n_rows)
        ]
        return Screening(
            is_export=True,
            aside=aside,
            boxes={name: question for name, question in boxes.items() if name not in aside},
            lists=[name for name in lists if name not in aside],
            id=ids[0] if ids and self.roles.id is None else None,
        )

    def _is_free(self, name: str) -> bool:
        """Say whether a column may be set aside; to raise the limit of levels is to keep it."""
        limit = self.options.max_levels
        allowed = limit is not None and FEW_LEVELS < len(self.tallies[name]) <= limit
        return name not in self.roles.insisted and not allowed

    def _is_list(self, name: str) -> bool:
        return len(self.tallies[name]) > 3 and separator_of(self.tallies[name]) is not None

    def _boxes(self, tallies: Mapping[str, Frequencies], n_rows: int) -> dict[str, str]:
        """Return the columns that hold one mark or nothing, beside others of the same question."""
        header, marked = self.header, {}
        for name, values in tallies.items():
            if len(values) == 1 and sum(values.values()) < n_rows:
                mark = next(iter(values))
                is_named = not is_number(mark) and mark in name + header.questions.get(name, "")
                marked[name] = header.spans.get(name) or _PART.sub("", name), is_named
        sizes = Counter(question for question, _ in marked.values())
        return {
            name: question
            for name, (question, is_named) in marked.items()
            if question != name and (is_named or sizes[question] > 1)
        }


def tool_columns(header: Header) -> set[str]:
    """Return the columns that the tool which wrote a file fills in itself."""
    # Qualtrics translates the wording, but not the name in its last row of the header.
    keys = {name: {_key(name), *map(_key, header.remarks.get(name, ()))} for name in header.names}
    found = [
        {name for name, own in keys.items() if not own.isdisjoint(names.split())}
        for names in _TOOLS.values()
    ]

    def weight(names: set[str]) -> float:
        return sum(_ORDINARY_NAME if _key(name) in _ORDINARY else 1 for name in names)

    best = max(found, key=weight)
    is_known = len(best) > _LEAST_NAMES and (weight(best) >= _LEAST_NAMES or header.remarks)
    return best | set(filter(_PARADATA.search, keys)) if is_known else set()


def _key(text: str) -> str:
    text = re.sub(r"^\w+_(?=(timestamp|complete)$)", "form", text)  # REDCap has these for each form
    import_id = re.match(r'\{\W*ImportId\W+([^"\']*)', text)
    return re.sub(r"[\W_]", "", import_id[1] if import_id else text).casefold()
