"""The command line's reader, for Python."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from .._messages import DataWarning, check_choice, check_count, option, warn
from .counts.row_labels import categories_beside_counts
from .loading import Loader
from .options import ReadingOptions
from .row_reader import Data
from .sources import File, opened


def read_table(
    path: str | os.PathLike[str] | IO[Any],
    *,
    kind: str = "auto",
    id: str | None = None,
    keep: str | Sequence[str] = (),
    drop: str | Sequence[str] = (),
    drop_row: str | Sequence[str] = (),
    rows: str | Sequence[str] = (),
    columns: str | Sequence[str] = (),
    counts: str | None = None,
    na: Any = (),
    keep_case: bool = False,
    keep_totals: bool = False,
    empty_as_zero: bool = False,
    as_is: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    header_rows: int | None = None,
    max_inflation: int | None = None,
) -> pd.DataFrame:
    r"""Read a survey's export or a table of counts, as the command line does.

    The format is told by the content: CSV or TSV, Excel, Parquet, SPSS or Stata, compressed or
    not. Each thing that is guessed, merged or set aside gives a `DataWarning`.

    Parameters
    ----------
    path : path or open file
        The file.
    kind : {"auto", "answers", "counts"}
        What it holds. "auto" takes labelled rows of numbers for counts, unless the numbers are
        as few as those of a scale.
    id : str, optional
        The column of row labels, which becomes the index.
    keep, drop : str or list of str
        The only columns to return, even if they would be set aside; and those to leave out. A
        name that no column has is a pattern, such as "Q1_*".
    drop_row : str or list of str
        The labels of rows to leave out, or patterns of them.
    rows, columns : str or list of str
        Categorical columns to cross into a table of counts.
    counts : str, optional
        With those, the column that says how many cases each line stands for.
    na : str, number or list
        Cells to read as missing, besides empty ones. "97..99" is a range of whole numbers.
    keep_case : bool
        Whether "Yes" and "yes", or 1 and 1.0, stay different levels.
    keep_totals : bool
        Whether totals and subtotals stay in the table.
    empty_as_zero : bool
        Whether an empty count is 0, and not an error.
    as_is : bool
        Whether to set no column aside, split no tick list, shorten no name, and keep the codes
        that SPSS or Stata declare missing.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding, delimiter : str, optional
        Those of a text file.
    sheet : str, optional
        The sheet of a workbook.
    header_row, header_rows : int, optional
        The line at which the header begins, from 1, and how many lines it has.
    max_inflation : int, optional
        How many times its size a compressed file may inflate to, beyond 100 MB. By default 200.

    Returns
    -------
    pandas.DataFrame
        For answers, a categorical column per variable, ordered where it is a known or declared
        scale; measurements are floats. `attrs["questions"]` holds any wording, and
        `attrs["column_groups"]` the question of each tick box. For counts, floats under the row
        labels, after any further column of text; a large crossed table has sparse columns.

    Examples
    --------
    >>> import io
    >>> from gsgsvd import read_table
    >>> text = "team;pay\nSales;Agree\nIT;Disagree\nIT;Neutral\nSales;Agree\n"
    >>> read_table(io.StringIO(text))["pay"].cat.categories.tolist()
    ['Disagree', 'Neutral', 'Agree']
    >>> read_table(io.StringIO(text), rows="team", columns="pay").loc["Sales"].tolist()
    [0.0, 0.0, 2.0]
    """
    given = dict(locals())
    check_choice("kind", kind, ("auto", "answers", "counts"))
    options = _options({k: v for k, v in given.items() if k not in ("path", "kind")})
    said: set[str] = set()

    def note(line: str) -> None:
        if line not in said:
            said.add(line)
            warn(line, DataWarning)

    origin = Path(path) if isinstance(path, str | os.PathLike) else path
    if not isinstance(origin, Path) and not hasattr(origin, "read"):
        raise TypeError(f"path is a {type(path).__name__}; give a file's name, or an open file.")
    with opened(origin, options.max_inflation) as file:
        return _read(file, options, kind, note)


def _options(given: dict[str, Any]) -> ReadingOptions:
    for name in ("keep", "drop", "drop_row", "rows", "columns", "na"):
        value = () if given[name] is None else given[name]
        given[name] = [str(v) for v in ([value] if isinstance(value, str | int | float) else value)]
    for name in ("header_row", "header_rows", "max_inflation"):
        given[name] = None if given[name] is None else check_count(name, given[name])
    if given["decimal"] is not None:
        given["decimal"] = {".": "point", ",": "comma"}.get(given["decimal"], given["decimal"])
        check_choice("decimal", given["decimal"], ("point", "comma"))
    delimiter = given["delimiter"]
    if delimiter is not None and (len(str(delimiter)) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"{option('delimiter', delimiter)} is not valid; give one character.")
    return ReadingOptions(**given, for_frame=True)


def _read(
    file: File, options: ReadingOptions, kind: str, note: Callable[[str], None]
) -> pd.DataFrame:
    categorical = False
    if not (options.rows or options.columns or options.counts):
        beside = None if kind == "answers" else categories_beside_counts(file, options)
        categorical = beside is None and kind != "counts"
        options = replace(options, by=beside or ())  # such as a discriminant analysis's classes
    loader = Loader(file, options, note, categorical)
    data = loader.load()
    assert isinstance(data, Data)
    if not categorical:
        return data.X if data.by is None else pd.concat([data.by, data.X], axis=1)
    data.X.attrs["questions"] = loader.source.questions(loader.recoding.outputs)
    has_labels = loader.reading["id"] is not None or options.drop_row
    return data.X if has_labels else data.X.reset_index(drop=True)
