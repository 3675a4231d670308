import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd._report.findings import Findings
from gsgsvd._report.page import summary_text
from gsgsvd._report.repeats import how_it_repeats
from gsgsvd.datasets import make_survey


def remarks(model):
    view = Findings(model).view
    return [how_it_repeats(view, k) for k in range(view.n_components)]


def words(model, X):
    return " ".join(summary_text(Findings(model, X=X)).split())


@pytest.mark.parametrize("codes", [[1, 2, 3, 4, 5], list("dbeac")])
def test_a_horseshoe_is_named_with_or_without_an_order_and_its_remedy_works(codes):
    X = make_survey(800, 8, n_levels=5, variables_per_trait=[6], strength=0.9).data.astype(int)
    X = X.replace(dict(enumerate(codes, 1)))
    first, second = remarks(gsgsvd.MCA().fit(X))
    assert not first and "horseshoe of component 1" in second and 'n_components="auto"' in second
    assert remarks(gsgsvd.SparseMCA("auto").fit(X)) == [""]


def test_the_guttman_effect_of_a_table_of_counts_is_named_and_a_second_axis_is_not():
    gaps = np.subtract.outer(np.arange(9), np.arange(9))
    assert "horseshoe" in remarks(gsgsvd.CA().fit(np.round(100 * np.exp(-(gaps**2) / 6))))[1]
    stripes = (
        np.outer(*[(-1) ** np.arange(8)] * 2) * 0.3 + np.outer(*[np.linspace(-1, 1, 8)] * 2) / 4
    )
    assert remarks(gsgsvd.CA().fit(np.round(100 * (1 + stripes)))) == ["", ""]
    two_traits = make_survey(800, 12, variables_per_trait=[5, 4]).data
    assert remarks(gsgsvd.MCA().fit(two_traits)) == ["", ""]


def test_extreme_answering_is_named_as_response_style():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(800, 10)) * generator.lognormal(0, 0.8, (800, 1))
    X = pd.DataFrame(np.digitize(values, [-1, -0.3, 0.3, 1]))
    assert "response style" in remarks(gsgsvd.MCA(1).fit(X))[0]


@pytest.mark.parametrize("kind", [gsgsvd.MCA, gsgsvd.SparseMCA])
def test_too_few_components_are_pointed_out_and_enough_are_not(kind):
    X = make_survey(600, 14, n_levels=2, variables_per_trait=[4, 4, 4]).data
    assert "seem to hold 3 components, and this fit has 2" in words(kind().fit(X), X)
    assert "seem to hold" not in words(kind(3).fit(X), X)


def test_blocks_get_their_alpha_and_their_correlations():
    X = make_survey(600, 10, variables_per_trait=[5, 4], trait_correlation=0.5).data
    model = gsgsvd.SparseMCA("auto").fit(X)
    text, (alpha, r) = words(model, X), model.scale_table().loc[1, ["alpha", "correlation_2"]]
    assert f"alpha is {alpha:.2f}. It correlates with block 2 (r = {r:+.2f})." in text
    assert f"In no block: {set(X).difference(*model.selected_).pop()}." in text


def test_the_rest_of_a_contrast_is_named_and_its_remedy_works():
    rates = 60 * (1 + 0.7 * np.cbrt(np.outer(np.linspace(-1, 1, 16), np.linspace(-1, 1, 12))))
    X = np.random.default_rng(0).poisson(rates)
    text = words(gsgsvd.SparseCA(row_radius=2, column_radius=1.8).fit(X), X)
    assert "Not confirmed as a further dimension" in text and "continues component 1" in text
    assert "continues" not in words(gsgsvd.SparseCA(row_radius=3.9, column_radius=3.4).fit(X), X)
