"""Describe what a program can rely on in the gsgsvd that is imported.

A release's description is kept beside this file, and never changed. To record one:

    python tests/released/surface.py > tests/released/VERSION.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import gsgsvd
from gsgsvd._cli import main
from gsgsvd._cli.arguments import make_parser

KINDS = ["CA", "MCA", "DiSCA", "DiMCA", "SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA"]


def exports():
    """Return each exported object by its dotted name."""
    modules = {"": gsgsvd, "plot.": gsgsvd.plot, "datasets.": gsgsvd.datasets}
    return {
        prefix + name: getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
    }


def signatures():
    """Return the parameters of each function, class and method, as they would be written."""
    found = {}
    for name, thing in exports().items():
        if inspect.isclass(thing):
            for method, function in inspect.getmembers(thing, inspect.isfunction):
                if not method.startswith("_") and function.__module__.startswith("gsgsvd"):
                    found[f"{name}.{method}"] = _parameters(function)
        # Users get a Sweep; they cannot make one.
        if callable(thing) and not name.endswith(("Warning", "Sweep")):
            found[name] = _parameters(thing)
    return found


def members():
    """Return the bases, methods and attributes of each class; of estimators, once fitted."""
    found = {}
    instances = {kind: model for kind, model, *_ in _fits()}
    for name, cls in exports().items():
        if inspect.isclass(cls):
            fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
            names = {*dir(instances.get(name, cls)), *(field.name for field in fields)}
            names = {n for n in names if name not in instances or hasattr(instances[name], n)}
            bases = [f"is a {base.__name__}" for base in cls.__mro__ if base in _BASES]
            found[name] = sorted(n for n in names - set(dir(Warning)) if n[0] != "_") + bases
    found["chi_square_"] = list(instances["CA"].chi_square_._fields)
    found["best_params"] = list(instances["SparseCA"].sweep_.best_params)
    return found


def tables():
    """Return the columns of each labelled table."""
    found = {}
    for kind, model, X, y in _fits():
        numbers = pd.DataFrame({"age": np.arange(len(X))})
        frames = {
            "summary()": model.summary(),
            "row_table()": model.row_table(),
            "row_table(X)": model.row_table(X),
            "column_table()": model.column_table(),
            "column_table(X)": model.column_table(X),
            "variable_table()": model.variable_table(),
            "variable_table(X)": model.variable_table(y),
            "level_table(X)": model.level_table(y),
            "correlation_table(X)": model.correlation_table(numbers),
        }
        found |= {f"{kind}.{call}": list(frame) for call, frame in frames.items()}
        if kind == "SparseMCA":
            stability = gsgsvd.selection_stability(model, X, n_boot=2)
            frames = {
                "Sweep.to_frame()": model.sweep_.to_frame(),
                "Regions.to_frame()": gsgsvd.confidence_regions(model, X, y, n_boot=20).to_frame(),
                "Stability.frequencies": stability.frequencies,
                "Validation.to_frame()": gsgsvd.validate(model, X).to_frame(),
            }
            found |= {call: list(map(str, frame)) for call, frame in frames.items()}
    return found


def flags():
    """Return each command's arguments, with how many values each takes and any choices."""
    commands = next(action for action in make_parser()._actions if action.dest == "command")
    found = {}
    for name, parser in commands.choices.items():
        places = [action for action in parser._actions if not action.option_strings]
        words = [f"{action.metavar} at {place}" for place, action in enumerate(places, 1)]
        for action in parser._actions:
            values = [""] if action.nargs == 0 else action.choices or ["VALUE"]
            words += [f"{f} {value}".strip() for f in action.option_strings for value in values]
        found[name] = words
    return found


def outputs():
    """Return the JSON keys of each analysis, the files that it writes, and their columns."""
    found = {}
    for command in ("ca", "mca", "disca", "dimca"):
        X, y = _data("mca" in command)
        with tempfile.TemporaryDirectory() as name:
            folder, classes = Path(name), ["--classes", "group"] * command.startswith("di")
            (X.assign(group=y) if classes else X).to_csv(folder / "in.csv")
            words = [command, folder / "in.csv", *classes, "--grid-size", "3", "--json"]
            # One report is enough, and each takes a while to draw.
            record = json.loads(_run(*words, *["--out", folder / "out"] * (command == "dimca")))
            found[f"{command} --json"] = [*record, *(f"sparsity.{k}" for k in record["sparsity"])]
            if command == "dimca":
                model, written = folder / "out/model.npz", sorted(folder.glob("out/*"))
                found["--out"] = [path.name for path in written]
                found |= {p.name: list(pd.read_csv(p)) for p in written if p.suffix == ".csv"}
                scores = _run("transform", model, folder / "in.csv")
                found["transform"] = scores.splitlines()[0].split(",")
    return found | _further_outputs()


def _further_outputs():
    """Return the same of a run with a test, refits and supplementary data."""
    X, y = _data(categorical=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        X.assign(group=y, age=np.arange(len(X)) % 29).to_csv(folder / "in.csv")
        flags = "--supplementary group --supplementary age --supplementary-row r0 --stability 3"
        words = ["mca", folder / "in.csv", *flags.split(), "--column-radius", "2", "--json"]
        record = json.loads(_run(*words, "--out", folder / "out"))
        written = sorted(folder.glob("out/*"))
        found = {f"mca {p.name}": list(pd.read_csv(p)) for p in written if p.suffix == ".csv"}
    found |= {"mca --out": [path.name for path in written]}
    found |= {f"--json {key}": list(record[key]) for key in ("validation", "supplementary")}
    records = {"stability": record["stability"], **record["supplementary"]}
    return found | {f"--json {key}": list(lines[0]) for key, lines in records.items()}


_BASES = (UserWarning, tuple)


def _parameters(function):
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append(str(parameter.replace(annotation=parameter.empty)))
        elif name != "self":
            required = parameter.default is parameter.empty
            words.append(name if required else f"{name}={parameter.default!r}")
        if parameter.kind is parameter.POSITIONAL_ONLY and name != "self":
            words.append("/")
    return words


def _data(categorical):
    generator = np.random.default_rng(0)
    classes = np.arange(48) % 4
    values = 1.5 * generator.normal(size=(4, 8))[classes] + generator.normal(size=(48, 8))
    cells = np.where(values > 0, "yes", "no") if categorical else generator.poisson(9 * 1.4**values)
    X = pd.DataFrame(cells, [f"r{i}" for i in range(48)], list("abcdefgh"))
    return X, pd.Series(np.array(list("wxyz"))[classes], X.index, name="group")


def _fits():
    for kind in KINDS:
        X, y = _data("MCA" in kind)
        options = {"grid_size": 3} if "Sparse" in kind else {}
        yield kind, getattr(gsgsvd, kind)(**options).fit(X, y), X, y


def _run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main([str(word) for word in words]) == 0
    return text.getvalue()


if __name__ == "__main__":
    warnings.simplefilter("error")
    parts = {part.__name__: part() for part in (signatures, members, tables, flags, outputs)}
    parts["exports"] = {"gsgsvd": list(exports())}
    blocks = [
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(words)}" for key, words in part.items())
        + "\n }"
        for title, part in parts.items()
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
