"""What a GPU would feel, counted on PyTorch's CPU back end, which takes the same code path."""

import baseline
import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

from gsgsvd import SparseMCA, sweep
from gsgsvd._arrays import Backend
from gsgsvd._solver.alternation import Alternation
from gsgsvd._solver.steps import newton, pocs
from gsgsvd.datasets import make_survey

READS = {"numpy", "item", "tolist", "__bool__", "__float__", "__int__", "__index__", "nonzero"}


class Operations(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.count += not function.is_view
        return function(*args, **(kwargs or {}))


class Traffic(TorchFunctionMode):
    def __init__(self):
        super().__init__()
        self.reads, self.uploads = [], []

    def __torch_function__(self, function, types, args=(), kwargs=None):
        name = getattr(function, "__name__", "")
        if name in READS:
            self.reads.append(args[0].numel())
        if name == "asarray" and isinstance(args[0], np.ndarray):
            self.uploads.append(args[0].size)
        return function(*args, **(kwargs or {}))


def measure(monkeypatch, n_columns=24, group_size=2, **options):
    """Return a sweep's operations, its host reads, and the calls of each iterated step."""
    X = torch.asarray(np.random.default_rng(0).normal(size=(30, n_columns)))
    calls = {"alternate": 0, "_update": 0, "ball_step": 0}
    with monkeypatch.context() as patch:
        for owner, name in ((Alternation, "alternate"), (newton, "_update"), (pocs, "ball_step")):

            def counted(*arguments, name=name, step=getattr(owner, name)):
                calls[name] += 1
                return step(*arguments)

            patch.setattr(owner, name, counted)
        with Traffic() as traffic, Operations() as operations:
            sweep(X, 2, init="svd", column_groups=np.arange(n_columns) // group_size, **options)
    return operations.count, len(traffic.reads), calls


@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_a_larger_batch_takes_the_same_operations_and_reads(monkeypatch, projection):
    options = {"row_radii": [3], "projection": projection, "max_iter": 9}
    small, large = (measure(monkeypatch, column_radii=[2] * n, **options) for n in (2, 128))
    assert small[1] > 0
    assert small == large


def test_work_per_pass_does_not_grow_with_unlike_settings_or_with_groups(monkeypatch):
    def per_pass(**options):
        operations, reads, calls = measure(monkeypatch, max_iter=12, **options)
        return np.array([operations, reads]) / sum(calls.values())

    def grid(size):
        return {"row_radii": np.linspace(2.5, 4, size), "column_radii": np.linspace(2, 3, size)}

    # Both are large enough for some items to leave early, and some to run a round again.
    assert (per_pass(**grid(48)) < 1.1 * per_pass(**grid(8))).all()
    assert (per_pass(n_columns=600, **grid(8)) < 1.1 * per_pass(**grid(8))).all()


def test_a_round_of_three_iterations_takes_one_read_once_the_zeros_stand_still(monkeypatch):
    options = {"row_radii": [3], "column_radii": [2], "tol": 1e-300}
    (_, before, early), (_, after, late) = (
        measure(monkeypatch, max_iter=n, **options) for n in (12, 18)
    )
    assert 0 < after - before <= (late["alternate"] - early["alternate"]) / 3


@pytest.mark.parametrize(("init", "most", "reads"), [("svd", 30_190, 131), ("auto", 52_000, 230)])
def test_the_deaths_sweep_keeps_within_its_operations_and_reads(deaths, init, most, reads):
    X = torch.asarray(baseline.residuals(deaths.to_numpy(float)))
    with Traffic() as traffic, Operations() as operations:
        sweep(X, [2, 3, 4], init=init)
    assert operations.count <= most
    assert len(traffic.reads) <= reads


def test_answers_go_to_the_device_once_and_only_results_come_back(monkeypatch):
    device = Backend("torch", torch.device("cpu"))
    monkeypatch.setattr(
        "gsgsvd._estimators.fitting.plan.choose_backend", lambda home, name, work: device
    )
    data = make_survey(3000, 40).data
    with Traffic() as traffic:
        model = SparseMCA(grid_size=4, device="cuda").fit(data)
    assert isinstance(model.row_scores_, np.ndarray)
    assert [size for size in traffic.uploads if size >= data.size] == [data.size]
    assert max(traffic.reads) < data.size / 4
