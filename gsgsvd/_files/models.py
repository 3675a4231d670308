"""Saving and loading fitted estimators."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._estimators import estimators
from .._estimators.classes.analysis import Analysis
from .._estimators.results.model import Model
from .atomic import whole_file
from .model_codec import Encoder, decode

FORMAT_VERSION = 1
_FORMAT = "gsgsvd model"
_KINDS = ("CA", "MCA", "DiSCA", "DiMCA", "SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA")
_COMPRESSED_BYTES = 2**25  # beyond this, compressing scores takes long and saves little


def save(
    estimator: Analysis, path: str | os.PathLike[str], *, metadata: Mapping[str, Any] | None = None
) -> None:
    """Write a fitted estimator to one `.npz` file of arrays and JSON, whole or not at all.

    The file holds no pickle, and loads without PyTorch or CuPy wherever it was fitted. So a
    named `device` is not kept, nor is a generator given as `random_state`; both become None.

    Parameters
    ----------
    estimator : fitted estimator
    path : path
        Used as it is; no suffix is added.
    metadata : dict, optional
        Your own notes, which `load` restores as the attribute `metadata_`. By default, those
        that the estimator was loaded with.
    """
    public = {getattr(estimators, kind): kind for kind in _KINDS}
    base = next((cls for cls in type(estimator).__mro__ if cls in public), None)
    if base is None:
        raise TypeError(
            f"save takes a fitted estimator and then a path, not a {type(estimator).__name__}."
        )
    parameters = {name: getattr(estimator, name) for name in base().get_params()}
    if isinstance(parameters["random_state"], np.random.Generator | np.random.RandomState):
        parameters["random_state"] = None
    parameters["device"] = "auto" if str(parameters["device"]) == "auto" else None
    encode = Encoder()
    header = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "estimator": public[base],
        "parameters": {name: encode(value) for name, value in parameters.items()},
        "model": encode(estimator._model),
        "tally": encode(estimator._tally),
        "metadata": encode(getattr(estimator, "metadata_", {}) if metadata is None else metadata),
    }
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), dtype=np.uint8)
    small = sum(array.nbytes for array in encode.arrays.values()) < _COMPRESSED_BYTES
    write: Any = np.savez_compressed if small else np.savez
    with whole_file(path) as temporary, temporary.open("wb") as file:
        write(file, header=text, **encode.arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Return the estimator that `save` wrote, with NumPy arrays.

    Raises
    ------
    ValueError
        If the file is damaged, is not a model, or has a newer format than this release reads.
    """
    damaged = f"{path} is damaged or is not a gsgsvd model"
    with Path(path).open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(arrays["header"].tobytes())
            known, version = header["format"] == _FORMAT, int(header["version"])
        except MemoryError:
            raise
        except Exception as error:  # the zip, npy and JSON readers have many kinds between them
            raise ValueError(f"{damaged}; save it again, or restore a copy.") from error
    if known and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, but this release reads up to version "
            f"{FORMAT_VERSION}; upgrade gsgsvd."
        )
    try:
        if not known or header["estimator"] not in _KINDS:
            raise ValueError("unknown kind")
        return _restored(header, arrays)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{damaged} ({error!r}); save it again, or restore a copy.") from error


def _restored(header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Analysis:
    parameters = {name: decode(value, arrays) for name, value in header["parameters"].items()}
    estimator: Analysis = getattr(estimators, header["estimator"])(**parameters)
    model = decode(header["model"], arrays)
    _check_shapes(model)
    estimator._keep(model, decode(header["tally"], arrays), model.schema)
    estimator.metadata_ = decode(header["metadata"], arrays)
    return estimator


def _check_shapes(model: Model) -> None:
    n_columns = len(model.schema.names if model.codebook is None else model.codebook.levels)
    for cloud in filter(None, (model.rows, model.columns)):
        size = n_columns if cloud is model.columns else len(cloud.names)
        tables = (cloud.standard, cloud.projected, cloud.projector)
        vectors = (cloud.distances, cloud.margin.masses, cloud.margin.active)
        shapes = [(size, model.n_components)] * len(tables) + [(size,)] * len(vectors)
        for array, shape in zip((*tables, *vectors), shapes, strict=True):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"an array of shape {array.shape} does not fit, or is not finite")
