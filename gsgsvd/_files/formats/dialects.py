"""The encoding and the delimiter of a text file."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..._messages import option

_MARKS = {  # UTF-32 first, as its mark begins like that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_LONE_CHARACTERS = 4  # bytes
_BLOCK = 2**20

_DELIMITERS = "\t;|,"


def find_encoding(path: Path, name: str, note: Callable[[str], None]) -> str:
    """Return the encoding that a file's mark declares, or else the one that its bytes allow."""
    with path.open("rb") as file:
        head = file.read(4096)
        for encoding, marks in _MARKS.items():
            if head.startswith(marks):
                return encoding
        if head.count(0) > len(head) / 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        file.seek(0)
        decoder, block = codecs.getincrementaldecoder("utf-8")(), b""
        try:
            while block := file.read(_BLOCK):
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return _find_code_page(name, block, note)
    return "utf-8"


def _find_code_page(name: str, block: bytes, note: Callable[[str], None]) -> str:
    """Guess, and say so: a wrong guess garbles labels, but changes no number."""
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(c for c in re.split(rb'[\r\n\t,;"]', block) if not c.isascii())
    sample = b" ".join(islice(cells, 500))
    damaged = [cell for cell in cells if "\ufffd" in cell.decode("utf-8", "replace")]
    # In a file of both, one label could stand in two forms, and would be split in two.
    # A lone character of an East Asian code page is often valid UTF-8 by chance.
    words = {cell for cell in cells if len(cell) > _LONE_CHARACTERS or re.search(b"[A-Za-z]", cell)}
    if len(damaged) <= len(words - {*damaged}) or any(_as_utf8(cell) in cells for cell in damaged):
        example = (damaged or [b""])[0].decode("utf-8", "replace")
        raise ValueError(
            f"{name} is partly UTF-8, but not at {example!r}; save it again as UTF-8, or give the "
            f"{option('encoding')}."
        )
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    # In Western text, accents stand among plain letters; the detector is unsure of short samples.
    western = len(re.findall(rb"[\x80-\xff]{3,}", sample)) <= min(len(cells), 500) / 10
    western &= bool(words) and "\ufffd" not in sample.decode("cp1252", "replace")
    encoding = "cp1252" if western or best is None else best.encoding
    example = [*cells, b""][0].decode(encoding, "replace").strip()
    note(
        f"The file is not UTF-8, and was read as {encoding}. If {example!r} is misspelt, give the "
        f"right {option('encoding')}."
    )
    return encoding


def _as_utf8(cell: bytes) -> bytes:
    return cell.decode("cp1252", "replace").encode()


class _Guess(NamedTuple):
    delimiter: str
    width: int  # the usual number of cells
    start: int  # the first row that has about that many
    steady: float  # the share of the rows from there on that have it


def declared_delimiter(line: str) -> str | None:
    """Return the delimiter of Excel's first line "sep=;"."""
    match = re.fullmatch(r'\ufeff?"?sep=(.)"?\n?', line, re.IGNORECASE)
    return match[1] if match else None


def find_delimiter(name: str, lines: list[str]) -> str:
    """Return the delimiter that splits the first lines evenly into the most cells."""
    guesses = [guess for d in _DELIMITERS if (guess := _guess(lines, d)).width > 1]
    steady = [guess for guess in guesses if guess.steady >= 0.9] or guesses
    if not steady:
        return ","
    best = max(steady, key=lambda guess: (guess.width, -guess.start))
    for other in steady:
        # Decimal commas, or the semicolons of a ranking, split the rows but not the header.
        if other.start < best.start and other.steady >= (0.9 if best.delimiter == "," else 1):
            return other.delimiter
        if other != best and other[1:] == best[1:]:
            raise ValueError(
                f"{name} could be split at {best.delimiter!r} or at {other.delimiter!r}; say which "
                f"with {option('delimiter')}."
            )
    return best.delimiter


def _guess(lines: list[str], delimiter: str) -> _Guess:
    try:
        rows = csv.reader(filter(str.strip, lines), delimiter=delimiter, skipinitialspace=True)
        widths = [len(row) for row in rows]
    except csv.Error:
        widths = []
    if not widths:
        return _Guess(delimiter, 0, 0, 0.0)
    width = max(Counter(widths).items(), key=lambda entry: entry[::-1])[0]
    start = next(i for i, found in enumerate(widths) if found >= max(width - 1, min(width, 2)))
    return _Guess(
        delimiter, width, start, (widths[start + 1 :].count(width) + 1) / (len(widths) - start)
    )
