"""Whole lines of a text file, in UTF-8 and with one line ending, as the fast parsers take them."""

import re
from collections.abc import Callable
from typing import BinaryIO, TextIO, TypeAlias

from ..layout.header import SAMPLE_ROWS

Read: TypeAlias = Callable[[int], bytes]
"""Returns about so much of a file, and on to a line's end: so, for 0, one line."""

_LINE = re.compile(rb"[^\r\n]*\r?\n?")


def transcoded(file: TextIO, size: int) -> bytes:
    """Read lines in any encoding."""
    return (file.read(size) + file.readline()).encode()


def undecoded(file: BinaryIO, size: int) -> bytes:
    """Read lines that are known to be in UTF-8."""
    start = file.tell()
    file.seek(start + size)
    size += len(next(_LINE.finditer(file.readline()))[0])
    file.seek(start)
    data = file.read(size)
    if b"\r" not in data:
        return data
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def whole_rows(read: Read, size: int) -> bytes:
    """Read lines up to an end outside quotes, if one is near."""
    parts = [read(size)]
    quotes = parts[0].count(b'"') if b'"' in parts[0] else 0
    while quotes % 2 and len(parts) < SAMPLE_ROWS - 1 and parts[-1]:
        parts.append(read(0))
        quotes += parts[-1].count(b'"')
    return b"".join(parts)


def as_text(data: bytes) -> list[str]:
    """Split at newlines alone; `str.splitlines` knows further ones, which a cell may hold."""
    *whole, last = data.decode().split("\n")
    return [f"{line}\n" for line in whole] + [last] * bool(last)
