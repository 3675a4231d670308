"""Unquoted cells that are a few words over and over, which NumPy codes faster than a parser."""

import numpy as np

from ..._tables.reading.frames import Column

_NEWLINE = ord("\n")
_LONGEST = 32  # bytes of a cell
_MOST_WORDS = 255  # as a code is one byte, and 0 is for none
_PIECE = 2**22  # bytes: shorter pieces suit the cache, but wait more often for other threads
_SLOT_BITS = 20
_MULTIPLIERS = np.array(
    [0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93, 0xFF51AFD7ED558CCD], np.uint64
)
_MASKS = (np.tri(_LONGEST + 1, _LONGEST, -1, dtype=np.uint8) * 255).view(np.uint64)  # by length


class Vocabulary:
    """The different cells of a text. A hash finds a cell's code, and its bytes confirm it."""

    def __init__(self, delimiter: str, width: int) -> None:
        self._delimiter, self._width = ord(delimiter), width
        self._codes = np.zeros(2**_SLOT_BITS, dtype=np.uint8)  # by hash
        self._words = np.zeros((1, _LONGEST // 8), dtype=np.uint64)  # by code, padded with zeros
        self._span = 1  # how many of those 8 bytes any cell has needed so far

    def columns(self, data: bytes) -> list[Column] | None:
        """Return the cells of whole lines; None if they are too long, too many or uneven."""
        pieces, start = [], 0
        while start < len(data):
            # The first piece is short, to give up early on a file with ids or free text.
            stop = data.find(b"\n", start + (_PIECE if start else _PIECE // 32)) + 1 or len(data)
            cells = self._cells(b"".join([b"\n", memoryview(data)[start:stop], bytes(_LONGEST)]))
            if cells is None or (codes := self._coded(cells)) is None:
                return None
            pieces.append(codes.reshape(-1, self._width).T)
            start = stop
        words = [word.tobytes().rstrip(b"\0").decode() for word in self._words]
        table = np.empty((self._width, sum(piece.shape[1] for piece in pieces)), dtype=np.uint8)
        return [_as_met(codes.tobytes(), words) for codes in np.concat(pieces, axis=1, out=table)]

    def _cells(self, padded: bytes) -> np.ndarray | None:
        """Return each cell as a row of integers."""
        octets = np.frombuffer(padded, dtype=np.uint8)
        ends = np.flatnonzero((octets == self._delimiter) | (octets == _NEWLINE))
        lengths = np.diff(ends) - 1
        self._span = max(self._span, -(-int(lengths.max()) // 8))
        size = 8 * self._span
        is_even = (
            lengths.size % self._width == 0 and (octets[ends[:: self._width]] == _NEWLINE).all()
        )
        if size > _LONGEST or not is_even:
            return None
        following = np.ndarray(len(padded) - size, f"V{size}", padded, offset=1, strides=(1,))
        cells = following[ends[:-1]].view(np.uint64).reshape(-1, self._span)
        cells &= _MASKS[:, : self._span].take(lengths, axis=0)
        return cells

    def _coded(self, cells: np.ndarray) -> np.ndarray | None:
        slots = (cells @ _MULTIPLIERS[: self._span] >> 64 - _SLOT_BITS).view(np.int64)
        codes = self._codes.take(slots)
        if not codes.all():
            unknown = np.flatnonzero(codes == 0)
            new, first = np.unique(slots[unknown], return_index=True)
            if len(self._words) - 1 + new.size > _MOST_WORDS:
                return None
            self._codes[new] = len(self._words) + np.arange(new.size)
            words = np.pad(cells[unknown[first]], [(0, 0), (0, _LONGEST // 8 - self._span)])
            self._words, codes = np.concat([self._words, words]), self._codes.take(slots)
        is_right = np.array_equal(self._words[:, : self._span].take(codes, axis=0), cells)
        return codes if is_right else None


def _as_met(codes: bytes, words: list[str]) -> Column:
    """Return a column with its own words in the order of the file, as the parsers give them."""
    used = bytes(sorted((code for code in range(1, len(words)) if code in codes), key=codes.find))
    own = codes.translate(bytes.maketrans(used, bytes(range(len(used)))))
    return Column([words[code] for code in used], np.frombuffer(own, np.uint8).astype(np.int16))
