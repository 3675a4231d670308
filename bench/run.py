"""Run each benchmark beside its peer, check that their answers agree, and print a table.

docs/performance.md describes the method. The exit status is 1 if any answers disagree.
"""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import workloads as w
from measure import Place, in_fresh_process, measure, store


class Entry(NamedTuple):
    """A program and the data that it runs on."""

    data: Callable
    program: Callable


class Case(NamedTuple):
    """A row of the table."""

    title: str
    ours: Entry
    peer_name: str
    peer: Entry
    peer_is_ours: bool = False
    like_peer: Entry | None = None  # our POCS, where the peer is the baseline
    tolerance: float = 1e-6


def _against_baseline(title, data, ours, count, row_radii, column_radii):
    peer = partial(w.looped, count=count, row_radii=row_radii, column_radii=column_radii)
    ours = partial(ours, count=count)
    pocs = Entry(data, partial(ours, projection="pocs"))
    return Case(title, Entry(data, ours), "baseline", Entry(data, peer), like_peer=pocs)


def _cases():
    tall, taller = (partial(w.survey, n, 50, 5, 5, 6) for n in (1_000_000, 10_000_000))
    wide = partial(w.survey, 1000, 10_000, 3, 3, 100)
    million = Entry(tall, partial(w.sparse_mca, count=5, radius=2.4))
    return {
        "fit": _against_baseline(
            "Self scale, one fit, 9 components",
            *(w.self_scale, partial(w.single, radius=w.SELF_SCALE_RADIUS)),
            *(9, [None], [w.SELF_SCALE_RADIUS]),
        ),
        "grid": _against_baseline(
            "Deaths, 20 x 20 grid, 2 to 4 components",
            *(w.deaths, w.swept),
            *(4, np.linspace(1, 21**0.5, 20), np.linspace(1, 19**0.5, 20)),
        ),
        "radii": _against_baseline(
            "Self scale, 20 radii, 2 to 9 components",
            *(w.self_scale, partial(w.swept, row_radii=None)),
            *(9, [None], w.SELF_SCALE_RADII),
        ),
        "tall": Case(
            "1,000,000 rows x 50 variables, 5 components",
            *(million, "prince", Entry(tall, partial(w.prince_mca, count=5))),
        ),
        "auto": Case(
            'The same with "auto" radii',
            Entry(tall, partial(w.sparse_mca, count=5, radius="auto")),
            *("given radius", million, True),
        ),
        "taller": Case(
            "The same at 10,000,000 rows",
            *(Entry(taller, million.program), "1,000,000 rows", million, True),
            tolerance=1e-2,  # another sample of the same population
        ),
        "wide": Case(
            "1,000 rows x 10,000 variables, 3 components",
            Entry(wide, partial(w.sparse_mca, count=3, radius=9)),
            *("prince", Entry(wide, partial(w.prince_mca, count=3))),
        ),
        "sparse": Case(
            "200,000 x 50,000 sparse counts, 3 components",
            Entry(w.documents, partial(w.sparse_ca, count=3)),
            *("svds", Entry(w.documents, partial(w.scipy_svds, count=3))),
        ),
    }


def _arguments(cases):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(cases)}")
    parser.add_argument(
        "--backend", action="append", choices=["numpy", "torch", "cupy"], help="may be repeated"
    )
    parser.add_argument("--device", default="cpu", help="for PyTorch: cpu, cuda or mps")
    arguments = parser.parse_args()
    if set(arguments.cases) - set(cases):
        parser.error(f"the cases are {', '.join(cases)}")
    return arguments


def _agreement(case, ours, peer, measured):
    """Return whether the answers agree, and by how much, in words."""
    if case.like_peer is None:
        error = np.abs(ours.result / peer.result - 1).max()
        tolerance = max(case.tolerance, 1e-3 * (ours.result.dtype == "float32"))
        return error <= tolerance, f"eigenvalues within {error:.0e}"
    # The default step finds other, mostly better, maxima than the baseline's POCS, so ours is
    # run with POCS too. At radius 1 the two restart a vanished iterate in different ways.
    same = np.abs(measured(case.like_peer, Place()).result - peer.result) <= case.tolerance
    gain = ours.result.mean() / peer.result.mean()
    text = f"POCS equal at {same.sum()} of {same.size}; mean fit x {gain:.3f}"
    return same.mean() >= 0.9 and gain >= 0.99, text


def _cell(found):
    return f"{found.seconds:.3g} s, {found.peak_bytes / 1e9:.2f} GB"


def main(folder):
    """Print the table, and return whether all answers agreed."""
    cases = _cases()
    arguments = _arguments(cases)
    places = [
        Place(name, {"numpy": "cpu", "cupy": "cuda"}.get(name, arguments.device))
        for name in arguments.backend or ["numpy"]
    ]

    @cache
    def stored(data):
        path = folder / str(id(data))
        in_fresh_process(store, data, path)
        return path

    @cache
    def measured(entry, place):
        return in_fresh_process(measure, entry.program, stored(entry.data), place)

    libraries = dict.fromkeys(["numpy", "scipy", "prince", *(p.library for p in places)])
    versions = ", ".join(f"{name} {version(name)}" for name in libraries if name != "cupy")
    print(f"{platform.machine()}, {os.cpu_count()} cores; {versions}\n")
    print("| Work | Back end | gsgsvd | Peer | Time, peer / ours | Answers |\n" + "|---" * 6 + "|")
    all_agree = True
    for case in (cases[name] for name in arguments.cases or cases):
        for place in places:
            ours = measured(case.ours, place)
            peer = measured(case.peer, place if case.peer_is_ours else Place())
            agrees, words = _agreement(case, ours, peer, measured)
            all_agree &= agrees
            cells = [case.title, f"{place.library} {place.device}", _cell(ours)]
            cells += [f"{case.peer_name}: {_cell(peer)}", f"{peer.seconds / ours.seconds:.3g}"]
            print("|", " | ".join([*cells, words + " DISAGREE" * (not agrees)]), "|", flush=True)
    return all_agree


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
