"""Inputs on which every kernel of the step must give what its reference gives."""

from dataclasses import replace

import numpy as np

from gsgsvd._arrays.step_kernels import StepKernels
from gsgsvd._solver.groups import make_groups
from gsgsvd._solver.steps.shortcuts import primitives
from tests.helpers import assert_close

LAYOUTS = {
    "entries": np.arange(24),
    "even": np.arange(24) // 3,
    "uneven": np.random.default_rng(0).permutation(np.repeat(np.arange(6), [1, 1, 2, 3, 7, 10])),
    "long": np.arange(900) // 2,
}
CASES = ["plain", "ties", "empty groups", "one group"]


def assert_kernels_match(backend, layout, case):
    codes = LAYOUTS[layout]
    generator = np.random.default_rng(1)
    radius = np.array([[1], [1.01], [1.3], [2], [2.2], [(codes.max() + 1) ** 0.5 + 1]])
    targets = generator.normal(size=(radius.size, codes.size))
    basis = np.linalg.qr(generator.normal(size=(radius.size, codes.size, 3)))[0].mT
    if case == "ties":  # the three largest groups have one norm
        for group in range(3):
            targets[:, codes == group] = 20 / np.sqrt(np.count_nonzero(codes == group))
    if case == "empty groups":
        targets[:, codes % 2 == 1] = 0
        basis[:, :, codes % 2 == 1] = 0
    if case == "one group":
        targets[:, codes > 0] = 0
    targets /= np.linalg.norm(targets, axis=1, keepdims=True)
    multipliers = 0.2 * generator.normal(size=(radius.size, 3))
    inputs = (targets, basis, multipliers, radius)
    arrays = [backend.floats(np.ascontiguousarray(values)) for values in inputs]
    groups = make_groups(backend, codes.size, codes)
    expected = primitives(groups, *arrays)
    found = primitives(replace(groups, kernels=StepKernels.of(backend, codes)), *arrays)
    # Newton's move, which comes last, is a solution of a system that magnifies rounding.
    tolerances = [1000 * backend.eps] * (len(found) - 1) + [backend.eps**0.5]
    for own, reference, tol in zip(found, expected, tolerances, strict=True):
        assert own.dtype == reference.dtype
        assert_close(own, reference, tol)
