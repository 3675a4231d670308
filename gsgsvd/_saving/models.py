"""Saving and loading fitted estimators."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._atomic import whole_file
from .._estimators import estimators
from .._estimators.bases.analysis import Analysis
from .._estimators.describing.typology import Typology, of_estimator
from .._estimators.fitting.model import Model
from .._estimators.state import EstimatorState, restored, state_of, with_plan
from .._solver.sweeps.results import Sweep
from .archive import Archive, write_archive
from .codec import Decoder, Encoder
from .migration import from_version_1
from .schema import ATTACHED, ESTIMATORS, FORMAT, HEADER, OLD_PARAMETERS, VERSION


def save(
    estimator: Analysis | Sweep,
    path: str | os.PathLike[str],
    *,
    metadata: Mapping[str, Any] | None = None,
) -> None:
    """Write a fitted estimator to one `.npz` file of arrays and JSON, whole or not at all.

    The file holds no pickle, and loads without PyTorch or CuPy wherever it was fitted. So a
    named `device` is not kept, nor is a generator given as `random_state`; both become None. The
    attributes `recoder_`, `validation_`, `stability_` and `clusters_` are kept, if you set them.

    Parameters
    ----------
    estimator : fitted estimator or Sweep
        A sweep keeps the decomposition of every setting, if together they take up to 1 GB.
    path : path
        Used as it is; no suffix is added. A file that is replaced keeps its permissions, and a
        symbolic link is followed.
    metadata : dict, optional
        Your own notes, which `load` restores as the attribute `metadata_`. By default, those
        that the estimator was loaded with.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> model = gsgsvd.MCA().fit(gsgsvd.datasets.make_survey(100).data)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gsgsvd.save(model, pathlib.Path(folder, "survey.npz"), metadata={"wave": 3})
    ...     gsgsvd.load(pathlib.Path(folder, "survey.npz")).metadata_
    {'wave': 3}
    """
    if isinstance(estimator, Sweep):
        _write(path, "Sweep", estimator, EstimatorState({}, cast(Model, estimator), None), metadata)
        return
    public = {getattr(estimators, kind): kind for kind in ESTIMATORS}
    base = next((cls for cls in type(estimator).__mro__ if cls in public), None)
    if base is None:
        raise TypeError(
            f"save takes a fitted estimator and then a path, not a {type(estimator).__name__}."
        )
    state = state_of(estimator)
    parameters = {name: state.parameters[name] for name in base().get_params()}
    if isinstance(parameters["random_state"], np.random.Generator | np.random.RandomState):
        parameters["random_state"] = None
    parameters["device"] = "auto" if str(parameters["device"]) == "auto" else None
    _write(path, public[base], estimator, state._replace(parameters=parameters), metadata)


def _write(
    path: str | os.PathLike[str], kind: str, holder: Any, state: EstimatorState, metadata: Any
) -> None:
    encode = Encoder()
    attached = {field.name: getattr(holder, field.held, None) for field in ATTACHED}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "estimator": kind,
        "parameters": {name: encode(value) for name, value in state.parameters.items()},
        "model": encode(state.model),
        "tally": encode(state.tally),
        "metadata": encode(getattr(holder, "metadata_", {}) if metadata is None else metadata),
        "attached": {name: encode(value) for name, value in attached.items() if value is not None},
    }
    with whole_file(path) as temporary, temporary.open("wb") as file:
        write_archive(file, header, encode.arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Return the estimator that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : path
        The file. Loading it runs no code, and inflates nothing whose size is not credible.

    Returns
    -------
    estimator or Sweep
        Fitted, with NumPy arrays.

    Raises
    ------
    ValueError
        If the file is damaged, is not a model, or has a newer format than this release reads.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> X = gsgsvd.datasets.make_survey(100).data
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gsgsvd.save(gsgsvd.MCA().fit(X), pathlib.Path(folder, "survey.npz"))
    ...     model = gsgsvd.load(pathlib.Path(folder, "survey.npz"))
    >>> model.transform(X).shape
    (100, 2)
    """
    with Path(path).open("rb") as file:
        with _as_damage(path):
            archive = Archive(file)
            header = archive.header()
            version = int(header["version"])
            if header["format"] != FORMAT or version < 1:
                raise ValueError("another format")
        if version > VERSION:
            raise ValueError(
                f"{path} has format version {version}, but this release reads up to version "
                f"{VERSION}; upgrade gsgsvd."
            )
        with _as_damage(path):
            decode = Decoder(version, archive.array)
            return _estimator(decode.migrated(HEADER, header), decode)


@contextmanager
def _as_damage(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # the zip, npy and JSON readers have many kinds between them
        raise ValueError(
            f"{path} is damaged or is not a gsgsvd model ({error}); save it again, or restore a "
            "copy."
        ) from error


def _estimator(header: dict[str, Any], decode: Decoder) -> Analysis | Sweep:
    if header["estimator"] == "Sweep":
        sweep = decode(header["model"])
        if not isinstance(sweep, Sweep):
            raise ValueError("no sweep")
        sweep.to_frame()  # whose arrays must fit together
        vars(sweep)["metadata_"] = decode(header["metadata"])
        return sweep
    if header["estimator"] not in ESTIMATORS:
        raise ValueError("unknown estimator")
    kind = getattr(estimators, header["estimator"])
    parameters = {name: old for name, old in OLD_PARAMETERS.items() if name in kind().get_params()}
    parameters |= {name: decode(value) for name, value in header["parameters"].items()}
    model = decode(header["model"])
    _check_shapes(model)
    state = with_plan(kind, EstimatorState(parameters, model, decode(header["tally"])))
    estimator = restored(kind, from_version_1(state) if decode.version == 1 else state)
    estimator.metadata_ = decode(header["metadata"])
    for field in ATTACHED:
        if field.name in header["attached"]:
            setattr(estimator, field.held, decode(header["attached"][field.name]))
    if isinstance(found := vars(estimator).get("clusters_"), Typology):
        estimator.clusters_ = of_estimator(found, estimator)
    return estimator


def _check_shapes(model: Model) -> None:
    for side in model.sides:
        _check_shapes(side)
    n_columns = len(model.schema.names if model.codebook is None else model.codebook.levels)
    for cloud in filter(None, (model.rows, model.columns)):
        size = n_columns if cloud is model.columns else len(cloud.names)
        tables = (cloud.standard, cloud.projected, cloud.projector)
        vectors = (cloud.distances, cloud.margin.masses, cloud.margin.active)
        shapes = [(size, model.n_components)] * len(tables) + [(size,)] * len(vectors)
        for array, shape in zip((*tables, *vectors), shapes, strict=True):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"an array of shape {array.shape} does not fit, or is not finite")
