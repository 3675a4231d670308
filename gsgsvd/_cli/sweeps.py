"""`gsgsvd sweep`: the grid is fitted first, and its best setting is then analysed as usual."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from .._atomic import whole_file
from .._estimators.results.view import View
from .._files.row_reader import Data
from .._messages import counted
from .._saving.csv_text import write_csv
from .._saving.models import save
from .._solver.sweeps.results import Sweep
from .notes import Notes

SWEEP_FILES = ("sweep.csv", "sweep.npz")
_FIGURES = "sweep_figures"


def adopt_best(estimator: Any, data: Data, arguments: argparse.Namespace, notes: Notes) -> None:
    """Sweep the data, write the sweep's own files, and give the estimator the best setting."""
    if not View(estimator).is_sparse:
        raise ValueError("A sweep compares settings of sparsity, so it needs a sparse side.")
    sizes = arguments.selection_sizes
    sweep = estimator.sweep(
        data.X,
        data.y,
        sample_weight=data.weights,
        row_radii=arguments.row_radii,
        column_radii=arguments.column_radii,
        selection_sizes=[sizes] if isinstance(sizes, int) else sizes,
        spacing=arguments.spacing,
        checkpoint=arguments.checkpoint,
        progress=arguments.progress,
    )
    table = sweep.to_frame().rename_axis("setting")
    if arguments.out is not None:  # at once, so that they outlast any trouble with the best fit
        arguments.out.mkdir(parents=True, exist_ok=True)
        with (
            whole_file(arguments.out / "sweep.csv") as path,
            path.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv([table], file)
        save(sweep, arguments.out / "sweep.npz")
        _draw(sweep, arguments.out / _FIGURES, notes)
    elif not arguments.json:
        print(table.to_string(float_format="{:.4g}".format), end="\n\n")
    estimator.set_params(n_selected=None, n_selected_rows=None, **sweep.best_params)
    criterion = sweep.criterion.replace("index_", "index of the ")
    notes.add(
        f"Of {counted(len(sweep), 'setting')}, number {sweep.best_row} has the highest "
        f"{criterion}, and is analysed here."
    )


def _draw(sweep: Sweep, folder: Path, notes: Notes) -> None:
    try:
        from .. import plot
    except ImportError as error:
        notes.add(f"The sweep was not drawn. {error}")
        return
    from matplotlib.figure import Figure

    drawings = {"fit_map": partial(plot.fit_map, sweep), "heatmap": partial(plot.heatmap, sweep)}
    for k in range(1, sweep.best_params["n_components"] + 1) if sweep.has_paths else ():
        drawings[f"paths_{k}"] = partial(plot.paths, sweep, k)
    folder.mkdir(exist_ok=True)
    for name, draw in drawings.items():
        figure = Figure(layout="constrained")
        draw(ax=figure.add_subplot())
        with whole_file(folder / f"{name}.svg") as path:
            figure.savefig(path)
