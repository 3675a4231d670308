"""Every public call gives NumPy's result where a device is hard to please."""

import numpy as np
import pytest
import torch

import gsgsvd
from gsgsvd._arrays import backend_of, is_array, to_host
from tests.arrays import cupy_stand_in
from tests.helpers import example

RADII = {"row_radius": 2.5, "column_radius": 1.6}
CASES = {
    "CA": {},
    "MCA": {"exclude": [(0, 1)]},
    "SparseCA": RADII,
    "SparseMCA": {"column_radius": "auto", "grid_size": 2},
    "SparseDiSCA": {},
    "SparseDiMCA": {},
}


def solver_calls(place, folder, **options):
    X = np.random.default_rng(0).normal(size=(9, 5))
    metrics = {"row_metric": place(np.arange(1.0, 10)), "column_metric": place(np.eye(5) + 0.1)}
    found = gsgsvd.sweep(place(X), row_radii=None, column_radii=[1.5, 2], **options)
    return {
        "sparse_gsvd": lambda: gsgsvd.sparse_gsvd(place(X), **RADII, **options).left_vectors,
        "metrics": lambda: gsgsvd.sparse_gsvd(place(X), **metrics, **options).right_generalized,
        "given start": lambda: (
            gsgsvd.sparse_gsvd(place(X), 1, init=place(X[:, :1]), **RADII, **options).left_vectors
        ),
        "best": lambda: found.best.right_vectors,
        "repr": lambda: len(repr(found) + repr(found.best)) > 0,
        "paths": found.paths,
        "project": lambda: gsgsvd.project(place(X[0]), 1.5, orthogonal_to=place(X[1])),
    }


def estimator_calls(kind, place, folder, **options):
    model, rows, y = example(kind, **CASES[kind], **options)
    X, weights = place(rows), place(1.0 + np.arange(len(y)) % 2)
    y, scores = place(y), place(np.eye(2))
    model.fit(X, y, weights)

    def saved():
        gsgsvd.save(model, folder / "model.npz")
        return gsgsvd.load(folder / "model.npz").column_table()

    fitted = [name for name in dir(type(model)) if name.endswith("_") and name[0] != "_"]
    tables = ("summary", "row_table", "column_table", "variable_table")
    calls = {name: lambda name=name: getattr(model, name, None) for name in fitted}
    calls |= {name: getattr(model, name) for name in tables} | {
        "repr": lambda: len(repr(model)) > 0,
        "decomposition_": lambda: model.decomposition_.left_generalized,
        "sweep_": lambda: hasattr(model, "sweep_") and model.sweep_.best.right_generalized,
        "transform": lambda: model.transform(X, scaling="standard"),
        "transform of chunks": lambda: model.transform(iter([X[:9, :], X[9:, :]])),
        "transform_columns": lambda: model.transform_columns(X, scaling="standard"),
        "inverse_transform": lambda: model.inverse_transform(scores),
        "transition": lambda: model.transition(X, y, sample_weight=weights),
        "new row_table": lambda: model.row_table(X),
        "new column_table": lambda: model.column_table(X),
        "level_table": lambda: model.level_table(y),
        "new variable_table": lambda: model.variable_table(y),
        "correlation_table": lambda: model.correlation_table(X),
        "confidence_regions": lambda: (
            gsgsvd.confidence_regions(model, X, y, n_boot=20, sample_weight=weights).means
        ),
        "to_torch": lambda: next(iter(model.to_torch().state_dict().values())).tolist(),
        "save": saved,
    }
    if kind in ("CA", "MCA", "SparseDiMCA"):
        calls["validate"] = lambda: gsgsvd.validate(model, X, y, weights, n_splits=2).held_out
    if "Di" in kind:
        calls |= {"predict": lambda: model.predict(X), "score": lambda: model.score(X, y)}
    if kind == "MCA":
        fresh = type(model)(**model.get_params())
        calls["partial_fit"] = lambda: fresh.partial_fit(X).partial_fit(X).column_scores_
        calls["likeliest_levels"] = lambda: model.likeliest_levels(scores).astype(float)
        calls["Binner"] = lambda: gsgsvd.Binner(2).fit_transform(X)
        calls["integers"] = lambda: gsgsvd.MCA(**options).fit(place(rows.astype(int))).row_scores_
    if kind in ("SparseDiSCA", "SparseDiMCA"):
        calls["selection_stability"] = lambda: (
            gsgsvd.selection_stability(model, X, y, n_boot=2, sample_weight=weights).congruence
        )
    return calls


def assert_like_numpy(kind, place, folder, tol, **options):
    """Make each call, and name all that fail, differ, or return an array to another place."""

    def calls(place, **options):
        if kind == "solver":
            return solver_calls(place, folder, **options)
        return estimator_calls(kind, place, folder, **options)

    home, wanted, faults = backend_of(place(np.ones(1))), calls(np.asarray), {}
    for name, call in calls(place, **options).items():
        try:
            found = call()
        except (TypeError, ValueError, RuntimeError) as error:
            faults[name] = repr(error)
            continue
        if is_array(found) and not isinstance(found, np.ndarray):
            assert backend_of(found).device == home.device, name
        found, right = (numbers_in(result) for result in (found, wanted[name]()))
        if not np.allclose(found, right, rtol=tol, atol=tol, equal_nan=True):
            faults[name] = "differs"
    assert faults == {}


def numbers_in(result):
    if hasattr(result, "select_dtypes"):
        return result.select_dtypes("number").to_numpy(float)
    return to_host(result) if is_array(result) or isinstance(result, float) else 0


def on_second_gpu(values):
    return cupy_stand_in.ndarray(np.array(values), 1)


@pytest.mark.parametrize("kind", ["solver", "MCA", "SparseDiSCA"])
@pytest.mark.parametrize("place", [np.asarray, cupy_stand_in.ndarray], ids=["host", "first GPU"])
def test_data_from_elsewhere_are_computed_on_a_named_gpu_and_return(cupy, tmp_path, kind, place):
    assert_like_numpy(kind, place, tmp_path, 1e-7, device="cuda:1")


@pytest.mark.parametrize("kind", ["solver", "MCA", "SparseDiSCA"])
def test_float64_tensors_can_be_sent_to_mps(mps, tmp_path, kind):
    assert_like_numpy(kind, torch.asarray, tmp_path, 2e-3, device="mps")
    assert mps.calls and "linalg_solve_ex" not in mps.calls


def single(values):
    return torch.asarray(values.astype("float32") if values.dtype.kind == "f" else values)


@pytest.mark.parametrize("kind", ["CA", "MCA"])
def test_tensors_on_mps_never_become_float64(mps, tmp_path, kind):
    assert_like_numpy(kind, lambda values: single(values).to("mps"), tmp_path, 2e-3)


@pytest.mark.parametrize("kind", ["solver", "MCA", "CA", "SparseDiSCA"])
def test_autocast_lowers_no_precision(tmp_path, kind):
    with torch.autocast("cpu", dtype=torch.bfloat16):
        assert_like_numpy(kind, single, tmp_path, 5e-4)
        assert torch.is_autocast_enabled("cpu")


def test_the_stand_ins_refuse_what_the_devices_refuse(cupy, mps):
    there, here = on_second_gpu([1.0]), torch.ones(2, 2, device="mps")
    for error, call in [
        (ValueError, lambda: there + 1),
        (ValueError, lambda: cupy.sqrt(there)),
        (TypeError, lambda: cupy.ones(1) + np.ones(1)),
        (TypeError, lambda: np.asarray(cupy.ones(1))),
        (TypeError, lambda: torch.ones(1, dtype=torch.float64).to("mps")),
        (TypeError, here.double),
        (TypeError, here.numpy),
        (RuntimeError, lambda: here + torch.ones(2)),
        (NotImplementedError, lambda: torch.linalg.eigh(here)),
    ]:
        with pytest.raises(error):
            call()
