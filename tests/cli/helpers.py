"""An invented survey, and the means to write it as a file."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

CLASSICAL = "--row-radius none --column-radius none --no-validate --json"
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
ITEMS = ["The bus is on time", "The bus is clean", "Fares are fair", "Passes are cheap"]
TOOLS = ["Bike", "Bus", "Car", "Tram"]


def scales(n_rows=60, words=AGREEMENT, seed=0):
    """Return four questions in two blocks."""
    generator = np.random.default_rng(seed)
    traits = generator.normal(size=(n_rows, 2))[:, [0, 0, 1, 1]]
    values = traits + 0.5 * generator.normal(size=traits.shape)
    codes = np.digitize(values, np.linspace(-1, 1, len(words) - 1))
    return pd.DataFrame(np.array(words, dtype=object)[codes], columns=["q1", "q2", "q3", "q4"])


def ticks(n_rows=60):
    return pd.DataFrame(np.random.default_rng(1).random((n_rows, 4)) < 0.45, columns=TOOLS)


def lists_of(boxes, separator):
    return [separator.join(boxes.columns[row]) for row in boxes.to_numpy()]


def times(form, n_rows=60):
    return pd.date_range("2025-03-01 08:00", periods=n_rows, freq="197min").strftime(form).tolist()


def lines(*parts):
    """Return the rows of frames and columns, side by side."""
    return np.column_stack([np.array(part, dtype=object) for part in parts]).tolist()


def text(rows, delimiter=",", ending="\n", number=str, **options):
    file = io.StringIO()
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in rows]
    csv.writer(file, delimiter=delimiter, lineterminator=ending, **options).writerows(cells)
    return file.getvalue()


def workbook(rows, **others):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, cells in {"table": rows, **others}.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(file)
    return file.getvalue()


def write(content, name="data"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def assert_eigenvalues(run, model):
    np.testing.assert_allclose(run.record["eigenvalues"], model.eigenvalues_, rtol=1e-10)
