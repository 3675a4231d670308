"""The `.npz` archive of a model: a JSON header and arrays, none inflated before it is checked."""

import json
import math
import os
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._messages import size_text

_COMPRESSED_BYTES = 2**25  # beyond this, compressing scores takes long and saves little
# A file is believed up to these sizes, and beyond them in proportion to its own. Version 1 left
# its header out of the sum above, so that one may be far larger than the arrays.
_ARRAY_BYTES = 2 * _COMPRESSED_BYTES
_HEADER_BYTES = 2**27
_INFLATION = 50


def write_archive(file: IO[bytes], header: Any, arrays: Mapping[str, np.ndarray]) -> None:
    """Write the header, then the arrays."""
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), dtype=np.uint8)
    small = text.nbytes + sum(array.nbytes for array in arrays.values()) < _COMPRESSED_BYTES
    method = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED
    # NumPy's own writer has no such level, and takes several times as long to save little more.
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
        for name, array in {"header": text, **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, array, allow_pickle=False)


class Archive:
    """An open file, whose members are read only as they are asked for."""

    def __init__(self, file: IO[bytes]) -> None:
        self._credible = _INFLATION * os.fstat(file.fileno()).st_size
        self._zip = zipfile.ZipFile(file)
        self._arrays: dict[str, np.ndarray] = {}
        self._taken = 0

    def header(self) -> Any:
        """Return the header's JSON."""
        self._check_size("header", _HEADER_BYTES, 0)
        return json.loads(self._read("header").tobytes())

    def array(self, name: str) -> np.ndarray:
        """Return the array that the header calls `name`."""
        if name not in self._arrays:
            self._taken += self._check_size(name, _ARRAY_BYTES, self._taken)
            self._arrays[name] = self._read(name)
        return self._arrays[name]

    def _check_size(self, name: str, allowed: int, taken: int) -> int:
        """Return the bytes that a member declares, if the archive and the file bear them out."""
        entry = self._zip.getinfo(f"{name}.npy")
        # Other methods inflate a whole block, however few bytes are asked of them.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is compressed by an unknown method")
        if taken + entry.file_size > max(allowed, self._credible):
            raise ValueError(f"{name} would inflate to {size_text(entry.file_size)}")
        with self._zip.open(entry) as member:
            old = npy.read_magic(member) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                member
            )
            if math.prod(shape) * max(dtype.itemsize, 1) != entry.file_size - member.tell():
                raise ValueError(f"{name} declares the shape {shape}, which it does not hold")
        return entry.file_size

    def _read(self, name: str) -> np.ndarray:
        with self._zip.open(f"{name}.npy") as member:
            return np.asarray(npy.read_array(member, allow_pickle=False))
