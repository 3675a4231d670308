"""The modules in networks, and the estimators among loaders and labelled chunks."""

import copy

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

import gsgsvd
from tests.helpers import assert_close, example


def test_scores_of_integers_are_plain_tensors_of_the_modules_type():
    model, X, _ = example("SparseMCA")
    answers = torch.asarray(X).long()
    network = nn.Sequential(model.fit(X).to_torch(), nn.ReLU(), nn.LayerNorm(2), nn.Linear(2, 1))
    exported = torch.export.export(copy.deepcopy(network), (answers,)).module()
    assert_close(exported(answers), network(answers))
    for module in (model.to_torch(dtype=torch.float64), model.to_torch().double()):
        assert type(module(answers)) is torch.Tensor
        assert_close(module(answers), model.transform(X))


@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA"])
def test_training_moves_the_kept_loadings_and_no_dropped_one(kind):
    model, X, _ = example(kind, n_components=1)
    module = model.fit(X).to_torch(trainable=True)
    rows = torch.asarray(X).float()
    assert_close(module(rows), model.transform(X), 1e-5)
    before = module.weight.detach().clone()
    optimiser = torch.optim.AdamW(module.parameters())
    (module(rows) ** 2).sum().backward()
    optimiser.step()
    assert ((module.weight != before) == (before != 0)).all()
    assert len(model.selected_[0]) == np.count_nonzero(before) / (3 if "MCA" in kind else 1)


def test_a_batch_may_be_a_dict_of_the_kept_columns(survey):
    words = survey.data.astype(int).replace({1: "no", 2: "maybe", 3: "yes"})
    model = gsgsvd.SparseMCA(1, n_selected=3).fit(words)
    batch = next(iter(DataLoader(words[model.selected_[0]].to_dict("records"), batch_size=20)))
    assert_close(model.to_torch()(batch), model.transform(words[:20]), 1e-6)
    with pytest.raises(ValueError, match="lacks the column"):
        model.to_torch()({})


def test_a_module_takes_the_state_of_one_that_looks_at_every_variable():
    model, X, _ = example("SparseMCA", n_components=1)
    whole = gsgsvd.MCA(1).fit(X).to_torch()
    module = model.fit(X).to_torch()
    module.load_state_dict(whole.state_dict())
    assert_close(module(torch.asarray(X)), whole(torch.asarray(X)))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_decision_function_is_largest_for_the_predicted_class(n_classes, target):
    model, X, y = example("DiSCA", n_components=1)
    found = model.fit(X, y % n_classes).decision_function(target.array(X))
    distances = (model.transform(X) - model.row_scores_.T) ** 2
    target.check(found, distances[:, 0] - distances[:, 1] if n_classes == 2 else -distances)


def test_a_prediction_is_one_of_the_classes_however_long_they_are():
    model, X, y = example("DiSCA")
    rows = torch.asarray(X).float()
    assert set(np.asarray(model.fit(rows, y + 20240101.0).predict(rows))) == set(model.classes_)


def test_loaders_of_tensors_and_of_dicts_are_taken():
    model, X, y = example("DiMCA")
    loader = DataLoader(TensorDataset(torch.asarray(X), torch.asarray(y)), batch_size=50)
    frame = pd.DataFrame(X).add_prefix("q")
    records = DataLoader(list(zip(frame.to_dict("records"), y, strict=True)), batch_size=50)
    expected = gsgsvd.DiMCA().fit(X, y)
    assert_close(gsgsvd.DiMCA().fit(records).eigenvalues_, expected.eigenvalues_)
    assert f"{expected.score(X, y):.1%}" in gsgsvd.report(model.fit(loader), X=loader)
    assert gsgsvd.confidence_regions(model, loader, y).means.shape == (len(model.classes_), 2)


def test_the_scores_of_chunks_keep_their_labels_and_their_scaling(survey):
    frame = survey.data.set_axis([f"r{k}" for k in range(150)])
    model = gsgsvd.MCA().set_output(transform="pandas")
    expected = model.fit_transform(frame, scaling="standard")
    assert_close(expected, model.row_standard_scores_)
    found = model.transform([frame[:70], frame[70:]], scaling="standard")
    pd.testing.assert_frame_equal(found, expected)
