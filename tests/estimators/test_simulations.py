"""Error rates over hundreds of tables, on seeds that no rule was tuned on."""

from functools import partial

import numpy as np
import pytest
import validation as bench
from scipy import stats

import gsgsvd
from gsgsvd._messages import collected_warnings
from gsgsvd.datasets import make_survey
from tests.helpers import KINDS

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

N_TABLES = 200
# A test at 5% exceeds this share once in 400 runs. One whose true rate is 15% stays within it once
# in 60.
MOST = stats.binom.isf(0.003, N_TABLES, 0.05) / N_TABLES
TRAPS = [(trap, kind) for trap, (kinds, *_) in bench.TRAPS.items() for kind in kinds.split()]


def test_the_bound_would_catch_a_false_alarm_rate_of_15_percent():
    assert stats.binom.cdf(MOST * N_TABLES, N_TABLES, 0.15) < 0.02


@pytest.mark.parametrize("kind", KINDS)
def test_noise_seldom_passes(kind):
    make = partial(bench.noise, kind.removeprefix("Sparse"))
    assert bench.rejections(getattr(gsgsvd, kind)(1), make, N_TABLES)[0] <= MOST


@pytest.mark.parametrize(("trap", "kind"), TRAPS)
def test_no_trap_makes_noise_look_real(trap, kind):
    _, make, options, first = bench.TRAPS[trap]
    model = getattr(gsgsvd, kind)(first + 1, **options)
    shares = bench.rejections(model, make, N_TABLES, n_splits=1)
    assert shares[first] <= MOST
    assert (shares[:first] == 1).all()


@pytest.mark.parametrize("name", ["CA, 8 x 6 with 500 counts", "MCA, 60 rows"])
def test_chosen_radii_cost_little_power(name):
    make = bench.WEAK[name]
    model = getattr(gsgsvd, f"Sparse{name.split(',')[0]}")(1)
    generators = map(np.random.default_rng, range(bench.FIRST_SEED, bench.FIRST_SEED + 100))
    plain = np.mean([bench.by_first_eigenvalue(make(rng).X, rng) < 0.05 for rng in generators])
    assert bench.rejections(model, make, 100)[0] >= plain - 0.1


@pytest.mark.parametrize(("size", "n_levels"), [(8, 5), (12, 3), (20, 2)])
def test_one_trait_is_seldom_cut_in_two_because_two_blocks_were_asked_for(size, n_levels):
    n_cut = 0
    for seed in range(bench.FIRST_SEED, bench.FIRST_SEED + N_TABLES):
        design = {"n_levels": n_levels, "variables_per_trait": [size], "random_state": seed}
        with collected_warnings() as caught:
            model = gsgsvd.SparseMCA(2, column_radius="blocks")
            model.fit(make_survey(300, size, **design).data)
        assert any("1 block" in str(warning) for warning in caught) == (model.n_components_ == 1)
        n_cut += model.n_components_ > 1
    assert n_cut / N_TABLES <= MOST
