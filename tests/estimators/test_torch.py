import numpy as np
import pytest
import torch

from gsgsvd import MCA, SparseMCA
from tests.helpers import KINDS, assert_close, example, indicator_of


@pytest.mark.parametrize("kind", ["CA", "SparseCA", "SparseDiSCA"])
def test_fit_leaves_the_graph_alone_and_transform_joins_it(kind):
    model, X, y = example(kind)
    leaf = torch.tensor(X, requires_grad=True)
    counts = leaf * 2
    model.fit(counts, y)
    assert not model.row_scores_.requires_grad
    assert leaf.grad is None
    counts.sum().backward()
    assert (leaf.grad == 2).all()
    assert torch.autograd.gradcheck(model.transform, torch.tensor(X[:3] + 1, requires_grad=True))
    scores = torch.ones(2, 2, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(model.inverse_transform, scores)


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_module_computes_transform_and_exports(kind, center):
    model, X, y = example(kind, center=center)
    expected, rows = model.fit(X, y).transform(X), torch.tensor(X)
    module = model.to_torch()
    assert_close(module(rows), expected)
    assert_close(module(rows.long().reshape(2, -1, X.shape[1])), expected.reshape(2, -1, 2))
    if center:
        batch = {0: torch.export.Dim("batch")}
        exported = torch.export.export(module, (rows[:5],), dynamic_shapes=(batch,))
        assert_close(exported.module()(rows), expected)


@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA"])
def test_the_module_follows_to_and_state_dict_without_touching_the_estimator(kind):
    (model, X, _), other = example(kind), example(kind)[0]
    rows = torch.tensor(X)
    expected = model.fit(rows).transform(rows)
    before = other.fit(rows[:30]).transform(rows)
    module = other.to_torch()
    module.load_state_dict(model.to_torch().state_dict())
    assert_close(module(rows), expected)
    assert_close(other.transform(rows), before, 0)
    single = module.to(torch.float32)(rows.float())
    assert single.dtype == torch.float32
    assert_close(single, expected, 1e-5)
    assert {tensor.device.type for tensor in module.to("meta").state_dict().values()} == {"meta"}


def test_gradients_flow_through_the_module_even_for_an_empty_row():
    model, X, _ = example("SparseCA")
    rows = torch.tensor(np.vstack([X[:2], 0 * X[0]]), requires_grad=True)
    model.fit(X).to_torch()(rows).square().sum().backward()
    assert torch.isfinite(rows.grad).all()
    assert rows.grad[:2].abs().max() > 0


@pytest.mark.parametrize("missing", ["level", "average"])
def test_the_module_takes_missing_answers_positions_and_indicators(survey, missing):
    gappy = survey.data.mask(np.random.default_rng(0).random((150, 10)) < 0.05).astype(float)
    model = SparseMCA(column_radius=2, missing=missing).fit(gappy)
    values = torch.tensor(gappy.to_numpy())
    assert_close(model.to_torch()(values), model.row_scores_)
    text = MCA(missing=missing).fit(gappy.map("level {}".format, na_action="ignore"))
    assert_close(text.to_torch()(values - 1), text.row_scores_)
    indicator, variables = indicator_of(gappy)
    coded = MCA(missing=missing, indicator_groups=variables).fit(indicator)
    assert_close(coded.to_torch()(torch.tensor(indicator.to_numpy())), coded.row_scores_)


def test_the_module_refuses_or_averages_an_unknown_answer():
    model, X, _ = example("MCA")
    model.fit(X)
    X[0, 0] = 9
    with pytest.raises(ValueError, match="not among the fitted levels"):
        model.to_torch()(torch.tensor(X))
    model.set_params(handle_unknown="average")
    assert_close(model.to_torch()(torch.tensor(X)), model.transform(X))
