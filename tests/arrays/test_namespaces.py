"""The cheap operations mean what the standard's do, and cost PyTorch one dispatch."""

import array_api_strict as strict
import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from gsgsvd._arrays import backend_of, linalg, to_host
from gsgsvd._arrays.namespaces import namespace
from tests.helpers import assert_close

CALLS = [
    "xp.sum(a, axis=1, keepdims=True)",
    "xp.sum(a)",
    "xp.max(a, axis=1, keepdims=True)",
    "xp.max(a)",
    "xp.min(cube, axis=(1, 2))",
    "xp.any(mask, axis=1)",
    "xp.all(mask, axis=0, keepdims=True)",
    "xp.all(mask)",
    "xp.argmax(a, axis=1, keepdims=True)",
    "xp.where(mask, a, zero)",
    "xp.maximum(a, b)",
    "xp.maximum(zero, a)",
    "xp.maximum(column, a)",
    "xp.minimum(a, 0.25)",
    "xp.clip(a, -0.5, 0.25)",
    "xp.clip(a, max=column)",
    "xp.concat([a, b], axis=1)",
    "xp.concat((a, b))",
    "xp.astype(mask, a.dtype)",
    "xp.sign(a)",
    "xp.sort(a, axis=1, stable=False)",
    "xp.sort(a, axis=0, descending=True)",
    "xp.cumulative_sum(a, axis=1)",
    "xp.take(a, rows, axis=0)",
    "xp.take(cube, rows, axis=2)",
    "xp.take_along_axis(a, picks, axis=1)",
    "xp.take_along_axis(cube, picks[:, :, None], axis=1)",
    "xp.take_along_axis(a[:1, :], picks, axis=1)",
    "xp.vecdot(a, b)",
    "xp.inner(a, b)",
    "xp.lengths(cube)",
    "xp.add_product(a, column, b)",
    "xp.add_product(column, a, b, -1)",
    "xp.add_matmul(cube, cube, square)",
    "xp.add_matmul(cube, cube, square, -1)",
    "xp.matmul(cube, square)",
]
LONGER_CALLS = [
    *(f"xp.{name}(tall, axis=1)" for name in ("sum", "max", "min", "cumulative_sum")),
    "xp.min(tall, axis=-1, keepdims=True)",
    "xp.max(tall, axis=0)",
    "xp.matmul(stack, tall[:, :, None])",
    "xp.matmul(tall[:, None, :], stack.mT)",
    "xp.matmul(cube, a.T)",
    "xp.reshape(a.T, (-1,))",
    "xp.clip(a, column, 9.0)",
    "xp.inner(cube, a[:, None, :])",
    "xp.inner(long, long) / 3000",
    "xp.lengths(long)",
    "xp.sort(xp.where_largest(a, 3), axis=1)",
]


def operands(xp, place):
    generator = np.random.default_rng(0)
    shapes = {"a": (4, 6), "b": (4, 6), "column": (4, 1), "cube": (4, 3, 6), "square": (4, 6, 6)}
    shapes |= {"long": (2, 3000), "tall": (200, 7), "stack": (200, 2, 7)}
    arrays = {name: generator.normal(size=shape) for name, shape in shapes.items()}
    arrays |= {"zero": np.zeros(()), "mask": arrays["a"] > 0, "rows": np.array([3, 0, 0])}
    arrays |= {"picks": generator.integers(3, size=(4, 2))}
    return {"xp": xp, **{name: place(array) for name, array in arrays.items()}}


def test_each_operation_gives_what_the_strict_namespace_gives(target):
    ours = operands(backend_of(target.array([0.0])).xp, target.array)
    standard = operands(namespace("array_api_strict"), strict.asarray)
    for call in CALLS + LONGER_CALLS:
        found, wanted = to_host(eval(call, ours)), to_host(eval(call, standard))
        assert (found.shape, found.dtype.kind) == (wanted.shape, wanted.dtype.kind), call
        assert found.dtype.kind != "f" or found.dtype == target.precision, call
        assert np.allclose(found, wanted, rtol=0, atol=target.tol), call


def test_the_fused_operations_are_what_their_names_say():
    names = operands(namespace("numpy"), np.asarray)
    xp, a, b, cube, square = (names[name] for name in ("xp", "a", "b", "cube", "square"))
    assert_close(xp.inner(a, b), (a * b).sum(axis=1, keepdims=True))
    assert_close(xp.lengths(a), np.linalg.norm(a, axis=1, keepdims=True))
    assert sorted(xp.where_largest(np.array([5, 1, 4, 2, 3]), 2)) == [0, 2]
    assert (xp.add_product(1, 2, 3), xp.add_product(1, 2, 3, -1)) == (7, -5)
    assert_close(xp.add_matmul(cube, cube, square), cube + cube @ square)
    assert_close(xp.add_matmul(cube, cube, square, -1), cube - cube @ square)


class Launches(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.count += not function.is_view
        return function(*args, **(kwargs or {}))


def test_each_operation_is_one_launch_in_pytorch():
    names = operands(namespace("torch"), torch.asarray)
    for call in CALLS:
        with Launches() as launches:
            eval(call, names)
        assert launches.count == 1, call


@pytest.mark.parametrize("solve", [linalg.solve, linalg.eliminate])
@pytest.mark.parametrize("size", [1, 2, 9])
def test_batches_of_small_systems_are_solved(target, solve, size):
    generator = np.random.default_rng(size)
    roots, solutions = generator.normal(size=(5, size, 20)), generator.normal(size=(5, size))
    matrices = roots @ roots.mT
    given = target.array(matrices), target.array((matrices @ solutions[:, :, None])[:, :, 0])
    target.check(solve(backend_of(given[0]), *given), solutions)
    target.check(given[0], matrices)
