"""Compressed files and streams, turned into a plain file that can be read more than once."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from ..._messages import listing, option, require, size_text

_MOST_INFLATION = 200
"""A file may inflate to so many times its size, once it has passed `_ALWAYS_ALLOWED` bytes."""

_ALWAYS_ALLOWED, _PIECE = 100_000_000, 2**20
_ZIP = b"PK\x03\x04"
_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _zstandard(file: IO[bytes]) -> Any:
    arrow = require("pyarrow", "files", "Reading a Zstandard file")
    return arrow.CompressedInputStream(file, "zstd")


_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
}


@dataclass(frozen=True)
class Unpacker:
    """Makes temporary files, which last until `stack` closes."""

    name: str  # for messages
    stack: ExitStack
    limit: int | None

    def plain_file(self, origin: Path | IO[Any]) -> Path:
        """Return a regular file with what `origin` holds, inflated."""
        path = self._regular(origin)
        with path.open("rb") as file:
            signature = file.read(10)
            file.seek(0)
            opener = next((f for mark, f in _OPENERS.items() if signature.startswith(mark)), None)
            if opener is not None:
                return self._inflated(lambda: opener(file), file.tell)
            if signature.startswith(_ZIP) and zipfile.is_zipfile(file):
                return self._unzipped(file) or path
        return path

    def _regular(self, origin: Path | IO[Any]) -> Path:
        if isinstance(origin, Path) and not origin.is_fifo():
            if origin.exists() and not origin.is_file():
                raise ValueError(f"{origin} is not a regular file; give a saved table.")
            return origin
        stream = self.stack.enter_context(origin.open("rb")) if isinstance(origin, Path) else origin
        copy = self._temporary()
        with copy.open("wb") as file:
            while piece := stream.read(_PIECE):
                file.write(piece.encode() if isinstance(piece, str) else piece)
        return copy

    def _unzipped(self, file: IO[bytes]) -> Path | None:
        """Return the one table in a zip file; None if the file is a workbook."""
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError) as error:
            raise self._damaged(error) from error
        members = [m for m in archive.infolist() if not m.is_dir() and not _is_hidden(m.filename)]
        self._check(sum(m.file_size for m in members), sum(m.compress_size for m in members))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return None
        if len(members) != 1:
            raise ValueError(
                f"{self.name} holds {listing(m.filename for m in members) or 'no file'}; unpack "
                "it, and give the one table."
            )
        return self._inflated(lambda: archive.open(members[0]), file.tell)

    def _inflated(self, opened: Callable[[], Any], consumed: Callable[[], int]) -> Path:
        copy = self._temporary()
        with copy.open("wb") as file, ExitStack() as streams:
            stream = None
            while True:
                try:
                    stream = stream or streams.enter_context(opened())
                    piece = stream.read(_PIECE)
                except (OSError, EOFError, RuntimeError, *_DAMAGE) as error:
                    raise self._damaged(error) from error
                if not piece:
                    break
                file.write(piece)
                self._check(file.tell(), consumed())
        with copy.open("rb") as file:  # a workbook is itself a zip file, with sizes to check
            if file.read(4) == _ZIP and zipfile.is_zipfile(file):
                inner = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
                self._check(inner, copy.stat().st_size)
        return copy

    def _check(self, inflated: int, packed: int) -> None:
        check_inflation(self.name, inflated, packed, self.limit)

    def _damaged(self, error: Exception) -> ValueError:
        return ValueError(f"{self.name} is compressed, but cannot be unpacked: {error}.")

    def _temporary(self) -> Path:
        return Path(self.stack.enter_context(TemporaryDirectory(prefix="gsgsvd-")), "table")


def most_inflated(packed: int, limit: int | None) -> int:
    """Return the bytes to which a file of `packed` bytes may inflate."""
    return max(_ALWAYS_ALLOWED, (limit or _MOST_INFLATION) * packed)


def check_inflation(name: str, inflated: int, packed: int, limit: int | None) -> None:
    """Refuse a file that inflates further."""
    if inflated > most_inflated(packed, limit):
        raise ValueError(
            f"{name} inflates to over {size_text(_ALWAYS_ALLOWED)} and over "
            f"{limit or _MOST_INFLATION:,} times its size, which is the limit. If you trust it, "
            f"raise {option('max_inflation')}."
        )


def _is_hidden(name: str) -> bool:
    """Say whether a member is one that an operating system adds unasked."""
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
