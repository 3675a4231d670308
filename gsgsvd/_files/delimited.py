"""The rows of a CSV or TSV file, whatever its encoding, delimiter and line ending."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

_MARKS = {  # UTF-32 first, as its mark begins like that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_DELIMITERS = "\t;|,"
_SAMPLE_LINES, _BLOCK = 200, 2**20


class _Guess(NamedTuple):
    delimiter: str
    width: int  # the usual number of cells
    start: int  # the first row that has about that many
    steady: float  # the share of the rows from there on that have it


@dataclass(frozen=True)
class Delimited:
    """A text file, and how to read it."""

    path: Path
    encoding: str
    delimiter: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with the number of its line."""
        with _opened(self.path, self.encoding) as file:
            reader, line = _reader(_lines(file), self.delimiter), 1
            try:
                for row in reader:
                    if reader.line_num > line:
                        _check_quotes(row, line, self.delimiter)
                    yield line, row
                    line = reader.line_num + 1
            except csv.Error as error:
                raise ValueError(
                    f"{self.path}, line {line}: {error}; look for a quote that is not closed."
                ) from error
            except UnicodeError as error:
                raise _not_in(self.path, self.encoding) from error


def open_delimited(
    path: Path, encoding: str | None, delimiter: str | None, note: Callable[[str], None]
) -> Delimited:
    """Find whichever of the encoding and the delimiter is not given."""
    encoding = encoding or _find_encoding(path, note)
    try:
        with _opened(path, encoding) as file:
            lines = list(islice(file, _SAMPLE_LINES))
    except LookupError as error:
        raise ValueError(f"--encoding {encoding} is not known; try utf-8 or cp1252.") from error
    except UnicodeError as error:
        raise _not_in(path, encoding) from error
    if any("\0" in line.rstrip("\0") for line in lines):
        raise ValueError(f"{path} holds binary data; save it as CSV, TSV, Excel or Parquet.")
    declared = _declared_delimiter(lines[0]) if lines else None
    return Delimited(path, encoding, delimiter or declared or _find_delimiter(path, lines))


def _opened(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding)  # which turns every line ending into one


def _lines(file: TextIO) -> Iterator[str]:
    for number, line in enumerate(file):
        line = line.lstrip("\ufeff").rstrip("\x1a\0")
        yield "" if number == 0 and _declared_delimiter(line) else line


def _reader(lines: Iterator[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _declared_delimiter(line: str) -> str | None:
    """Return the delimiter of Excel's first line "sep=;"."""
    match = re.fullmatch(r'\ufeff?"?sep=(.)"?\n?', line, re.IGNORECASE)
    return match[1] if match else None


def _check_quotes(row: list[str], line: int, delimiter: str) -> None:
    """Refuse a cell that has swallowed a whole row, as one does after a stray quote."""
    for cell in row:
        if any(part.count(delimiter) >= max(len(row) - 1, 2) for part in cell.split("\n")[1:]):
            raise csv.Error(f"a quoted cell runs on into the rows below line {line}")


def _not_in(path: Path, encoding: str) -> ValueError:
    return ValueError(f"{path} is not valid {encoding} text; give its encoding with --encoding.")


def _find_encoding(path: Path, note: Callable[[str], None]) -> str:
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
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return _find_code_page(path, block, note)
    return "utf-8"


def _find_code_page(path: Path, block: bytes, note: Callable[[str], None]) -> str:
    """Guess, and say so: a wrong guess garbles labels, but changes no number."""
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(c for c in re.split(rb'[\r\n\t,;"]', block) if not c.isascii())
    sample = b" ".join(islice(cells, 500))
    damaged = [cell for cell in cells if "\ufffd" in cell.decode("utf-8", "replace")]
    # In a file of both, one label could stand in two forms, and would be split in two.
    if 2 * len(damaged) <= len(cells) or any(_as_utf8(cell) in cells for cell in damaged):
        example = (damaged or [b""])[0].decode("utf-8", "replace")
        raise ValueError(
            f"{path} is partly UTF-8, but not at {example!r}; save it again as UTF-8, or give the "
            "--encoding."
        )
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    # In Western text, accents stand among plain letters; the detector is unsure of short samples.
    western = len(re.findall(rb"[\x80-\xff]{3,}", sample)) <= min(len(cells), 500) / 10
    western &= "\ufffd" not in sample.decode("cp1252", "replace")
    encoding = "cp1252" if western or best is None else best.encoding
    example = next(iter(cells), b"").decode(encoding, "replace").strip()
    note(
        f"The file is not UTF-8, and was read as {encoding}. If {example!r} is misspelt, give the "
        "right --encoding."
    )
    return encoding


def _as_utf8(cell: bytes) -> bytes:
    return cell.decode("cp1252", "replace").encode()


def _find_delimiter(path: Path, lines: list[str]) -> str:
    guesses = [guess for d in _DELIMITERS if (guess := _guess(lines, d)).width > 1]
    steady = [guess for guess in guesses if guess.steady >= 0.9] or guesses
    if not steady:
        return ","
    best = max(steady, key=lambda guess: (guess.width, -guess.start))
    for other in steady:
        # Decimal commas can split the rows of numbers evenly, but not the header above them.
        if best.delimiter == "," and other.start < best.start and other.steady >= 0.9:
            return other.delimiter
        if other != best and other[1:] == best[1:]:
            raise ValueError(
                f"{path} could be split at {best.delimiter!r} or at {other.delimiter!r}; say which "
                "with --delimiter."
            )
    return best.delimiter


def _guess(lines: list[str], delimiter: str) -> _Guess:
    try:
        rows = _reader((line for line in lines if line.strip()), delimiter)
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
