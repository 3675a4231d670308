"""The four examples of the paper, fetched from its authors' repository."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from .._messages import check_choice, require

_COMMIT = "d02632092fa8965d19ebf6ba9b17dcca5b38fdf8"
_REPOSITORY = f"https://raw.githubusercontent.com/juchiyu/SPAFAC/{_COMMIT}/"
_CREDIT = (
    "Yu, Le Borgne, Krishnan, Gloaguen, Yang, Rabin, Abdi and Guillemot, 'Sparse Factor Analysis "
    "for Categorical Data with the Group-Sparse Generalized Singular Value Decomposition', "
    "arXiv:2409.11789. The data are the authors', from github.com/juchiyu/SPAFAC (MIT licence)."
)


@dataclass(frozen=True, eq=False)
class PaperExample:
    """One of the paper's data sets.

    Attributes
    ----------
    data : pandas.DataFrame
        Counts or categories.
    classes : pandas.Series or None
        Each row's author group, sex or grade; None for the deaths.
    description, credit : str
        What the table holds, and whom to cite for it.
    new_data, new_classes
        For the punctuation, 20 further authors to project; None for the others.

    Examples
    --------
    >>> from gsgsvd.datasets import fetch_paper_example
    >>> fetch_paper_example("punctuation").classes.nunique()  # doctest: +SKIP
    8
    """

    data: pd.DataFrame
    classes: "pd.Series[Any] | None"
    description: str
    credit: str = _CREDIT
    new_data: pd.DataFrame | None = None
    new_classes: "pd.Series[Any] | None" = None


def _deaths(objects: dict[str, Any]) -> PaperExample:
    counts = objects["death.2019"].T.astype("int64")
    counts = _labelled(counts.to_numpy(), counts.index, counts.columns, "age")
    return PaperExample(counts, None, "Deaths in the USA: 21 age groups by 19 causes.")


def _punctuation(objects: dict[str, Any]) -> PaperExample:
    def part(counts: str, design: str) -> "tuple[pd.DataFrame, pd.Series[Any]]":
        table, authors = objects[counts], objects[design]
        marks = table.coords[table.dims[1]].to_numpy()
        frame = _labelled(table.to_numpy().astype("int64"), authors["Authors"], marks, "author")
        groups = [_group_name(str(code)) for code in authors["GroupDiCA"]]
        return frame, pd.Series(groups, frame.index, name="group")

    description = "Counts of 9 punctuation marks in the works of 160 authors, in 8 groups."
    new = part("FrEnAuthors.unblnc.supp", "supp.dx.unblnc")
    return PaperExample(*part("FrEnAuthors.unblnc", "data.dx.unblnc"), description, _CREDIT, *new)


def _group_name(code: str) -> str:
    """Spell out a country and century: "~Fr.18th" is "France to 18th"."""
    country, century = code.removeprefix("~").split(".")
    country = {"Amrc": "US", "Fr": "France"}.get(country, country)
    return f"{country} to {century}" if code.startswith("~") else f"{country} {century}"


def _self_scale(objects: dict[str, Any]) -> PaperExample:
    table = objects["example3_sMCA"].reset_index(drop=True).rename(columns=str)
    answers = table.iloc[:, 1:].apply(lambda column: column.cat.remove_unused_categories())
    description = "130 students' binned answers to the 42 items of a self scale, and their sex."
    return PaperExample(answers, pd.Series(table.iloc[:, 0].tolist(), name="sex"), description)


def _math(objects: dict[str, Any]) -> PaperExample:
    table = objects["example4_sDiMCA"].reset_index(drop=True)
    answers = (
        table.iloc[:, 4:34].astype("Int8").rename(columns=lambda n: str(n).removeprefix("Math_"))
    )
    description = "460 students' grades and 30 right (1) or wrong (0) answers; one is missing."
    return PaperExample(answers, pd.Series(table.iloc[:, 3].tolist(), name="grade"), description)


def _labelled(values: Any, rows: Any, columns: Any, name: str) -> pd.DataFrame:
    return pd.DataFrame(
        values, pd.Index([str(r) for r in rows], name=name), [str(c) for c in columns]
    )


class _PaperFile(NamedTuple):
    path: str
    sha256: str
    read: Callable[[dict[str, Any]], PaperExample]


_SOURCES = {
    "deaths": _PaperFile(
        "data-raw/death.2019.rda",
        "29e31da1f979873aa46a0f79f165f18a0ae7660ca5fda0465f9dcc6b1f57caba",
        _deaths,
    ),
    "punctuation": _PaperFile(
        "data-raw/DisCA_EnFrAuthors.rda",
        "7f9841808aa3a97cb276e2269e32419841ade5312863aff740f23495e1f0be53",
        _punctuation,
    ),
    "self_scale": _PaperFile(
        "data/example3_sMCA.rda",
        "da11a0dabaa87dd586fd563f441cea99393fbb178f5211e78818fa979e6bd85a",
        _self_scale,
    ),
    "math": _PaperFile(
        "data/example4_sDiMCA.rda",
        "9fe07e93570f976ac1d55a0b3f01629fc89a561ea74562574dae80294b24bae4",
        _math,
    ),
}


def fetch_paper_example(
    name: str, *, cache_dir: str | os.PathLike[str] | None = None, base_url: str = _REPOSITORY
) -> PaperExample:
    """Return one of the paper's data sets, downloaded once and checked by SHA-256.

    It needs the `datasets` extra.

    Parameters
    ----------
    name : {"deaths", "punctuation", "self_scale", "math"}
        The paper's examples of CA, DiSCA, MCA and DiMCA, in that order.
    cache_dir : path, optional
        Where the files are kept. By default that is `$GSGSVD_DATA`, or else the user's cache.
    base_url : str
        A mirror of the authors' repository.

    Returns
    -------
    PaperExample
        The table, its classes and its credit.

    Examples
    --------
    >>> from gsgsvd.datasets import fetch_paper_example
    >>> fetch_paper_example("deaths").data.shape  # doctest: +SKIP
    (21, 19)
    """
    check_choice("name", name, tuple(_SOURCES))
    pooch, rdata = (
        require(module, "datasets", "fetch_paper_example") for module in ("pooch", "rdata")
    )
    source, folder = (
        _SOURCES[name],
        cache_dir or os.environ.get("GSGSVD_DATA") or pooch.os_cache("gsgsvd"),
    )
    url, file = f"{base_url.rstrip('/')}/{source.path}", source.path.partition("/")[2]
    try:
        path = pooch.retrieve(url, f"sha256:{source.sha256}", file, folder)
    except OSError as error:
        raise OSError(
            f"Could not fetch {url} into {folder} ({error}). Check the connection, or put {file} "
            "in that folder yourself."
        ) from error
    with warnings.catch_warnings():
        # R leaves ASCII text unmarked, and a tibble reads well as a plain data frame.
        warnings.filterwarnings("ignore", "Unknown encoding|Missing constructor")
        return source.read(rdata.read_rda(path))
