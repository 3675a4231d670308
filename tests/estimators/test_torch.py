import io
import pickle

import numpy as np
import pytest
import torch
from sklearn.base import clone

import gsgsvd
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
    assert_close(
        module.double()(rows.long().reshape(2, -1, X.shape[1])), expected.reshape(2, -1, 2)
    )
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


@pytest.mark.parametrize("kind", ["CA", "MCA", "DiMCA"])
def test_a_data_loader_and_its_batches_give_one_fit_to_all_the_rows(kind):
    model, X, y = example(kind)
    X, y = (
        torch.tensor(X),
        torch.tensor(np.unique(np.arange(len(X)) % 3 if y is None else y, return_inverse=True)[1]),
    )
    wanted = clone(model).fit(X, y).transform(X)
    loader = torch.utils.data.DataLoader(torch.utils.data.TensorDataset(X, y), batch_size=32)
    assert_close(clone(model).fit(loader).transform(loader), wanted)
    if kind != "CA":
        for batch in loader:
            model.partial_fit(batch)
        assert_close(model.transform(X), wanted)


def test_targets_as_wide_as_the_rows_are_not_taken_for_rows():
    model, X, _ = example("MCA")
    X = torch.tensor(X)
    loader = torch.utils.data.DataLoader(torch.utils.data.TensorDataset(X, 0 * X), batch_size=30)
    assert_close(clone(model).fit(iter(loader)).eigenvalues_, model.fit(X).eigenvalues_)


@pytest.mark.parametrize("kind", ["CA", "MCA"])
@pytest.mark.parametrize("dtype", [torch.int64, torch.float32])
def test_the_module_stands_before_a_layer_and_takes_sparse_rows(kind, dtype):
    model, X, _ = example(kind)
    rows, scores = torch.tensor(X).to(dtype), torch.tensor(model.fit_transform(X)).float()
    layer = torch.nn.Linear(2, 3)
    for given in (rows, rows.to_sparse()):
        found = torch.nn.Sequential(model.to_torch(), layer)(given)
        assert type(found) is torch.Tensor
        assert_close(found.detach(), layer(scores).detach(), 1e-5)


def test_half_precision_changes_no_more_than_the_rounding():
    counts = torch.tensor([[50.0, 20, 10, 9], [8, 45, 20, 12], [11, 9, 40, 30], [20, 20, 9, 41]])
    model = gsgsvd.CA().fit((1000 * counts).half().to_sparse())
    assert_close(model.to_torch().half()((1000 * counts).half()), model.transform(counts), 5e-3)
    answers = torch.tensor(example("MCA")[1]) / 10
    model = MCA().fit(answers)
    assert_close(model.to_torch().half()(answers), model.transform(answers), 5e-3)


def test_a_checkpoint_follows_its_tensors_to_another_device():
    class FromGpu(pickle.Pickler):
        def reducer_override(self, value):
            is_device = isinstance(value, torch.device)
            return (torch.device, ("cuda", 0)) if is_device else NotImplemented

    X, file = torch.tensor(example("MCA")[1]).to(torch.uint16), io.BytesIO()
    FromGpu(file).dump(MCA().fit(X[:100]))
    model = pickle.loads(file.getvalue()).partial_fit(X[100:])
    assert_close(model.to_torch(dtype=torch.float64)(X), MCA().fit_transform(X.long()))


def test_labels_in_a_list_of_tensors_group_as_their_numbers_do():
    X, labels = torch.randn(30, 12, dtype=torch.float64), torch.arange(12) // 3
    found = gsgsvd.sparse_gsvd(X, 1, column_radius=1, column_groups=list(labels))
    assert found.right_vectors.count_nonzero() == 3


@pytest.mark.parametrize("dtype", [torch.uint8, torch.uint16, torch.uint32, torch.int8])
def test_answers_of_any_whole_type_give_one_result(survey, dtype):
    X = torch.tensor(survey.data.astype(int).to_numpy())
    found, expected = (gsgsvd.MCA().fit(given).eigenvalues_ for given in (X.to(dtype), X))
    torch.testing.assert_close(found, expected)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_sparse_counts_in_half_precision_give_what_dense_ones_give(counts, dtype):
    X = torch.tensor(counts.to_numpy()).to(dtype)
    found, expected = (gsgsvd.CA().fit(given).eigenvalues_ for given in (X.to_sparse(), X))
    torch.testing.assert_close(found, expected)
