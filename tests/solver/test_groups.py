import numpy as np
import pytest

from gsgsvd._arrays import backend_of
from gsgsvd._solver.groups import make_groups

LAYOUTS = {
    "Groups": np.arange(7),
    "_ByIndicator": np.array([2, 0, 0, 1, 2, 2]),
    "_Even": np.repeat(np.arange(300), 3),
    "_Bucketed": np.random.default_rng(0).permutation(
        np.repeat(np.arange(300), np.arange(300) % 9 + 1)
    ),
}


@pytest.mark.parametrize("form", LAYOUTS)
def test_every_form_sums_and_spreads_alike(target, form):
    codes = LAYOUTS[form]
    values = np.random.default_rng(1).normal(size=(2, 3, codes.size))
    groups = make_groups(backend_of(target.array(values)), codes.size, codes)
    sums = values @ (codes[:, None] == np.arange(groups.count))
    assert type(groups).__name__ == form
    target.check(groups.sums(target.array(values)), sums)
    target.check(groups.spread(target.array(sums)), sums[..., codes])
