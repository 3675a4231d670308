"""Cells that are few words, coded without a parser."""

import numpy as np
import pandas as pd
import pytest

from gsgsvd._files.formats import vocabulary
from gsgsvd._files.formats.regular_text import RegularText
from gsgsvd._files.formats.vocabulary import Vocabulary


@pytest.mark.parametrize("piece", [8, 500, 2**20])
def test_words_are_coded_as_pandas_codes_them(monkeypatch, piece):
    monkeypatch.setattr(vocabulary, "_PIECE", piece)
    words = np.array(["x" * n for n in range(33)] + ["é", " 日本", "Yes", "yes"], dtype=object)
    table = np.random.default_rng(0).choice(words, (200, 3))
    table[:20] = "no"  # so that longer words come after shorter ones
    columns = Vocabulary(";", 3).columns("".join(";".join(row) + "\n" for row in table).encode())
    for column, cells in zip(columns, table.T, strict=True):
        codes, values = pd.factorize(cells)
        assert (column.values, column.codes.tolist()) == (values.tolist(), codes.tolist())


def test_two_words_of_one_hash_are_not_taken_for_one(monkeypatch):
    monkeypatch.setattr(vocabulary, "_MULTIPLIERS", np.zeros(4, dtype=np.uint64))
    block = RegularText.of(b"never,often\noften,never\n", ",").block(1)
    assert list(block.cells(0)) == ["never", "often"]


@pytest.mark.parametrize("last", ["x" * 33, *map(str, (254, 255, 256))])
def test_many_or_long_words_are_read_too(last):
    cells = [*map(str, range(int(last) if last.isdigit() else 3)), last]
    block = RegularText.of("".join(f"{cell},{cell}\n" for cell in cells).encode(), ",").block(1)
    assert list(block.cells(1)) == cells


@pytest.mark.parametrize("rest", [b"one\ntwo\n", b"one,two,three\nfour\n", b"one,two,three,four\n"])
def test_uneven_rows_are_left_to_the_careful_parser(rest):
    assert RegularText.of(b"never,often\n" + rest, ",").block(1) is None
