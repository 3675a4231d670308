import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

from gsgsvd.datasets import fetch_paper_example, load_wine, make_survey


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server of our own, and the folder that it serves as `data-raw`."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "served/data-raw"
    folder.mkdir(parents=True)
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder.parent)
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", folder
        server.shutdown()


def test_a_survey_is_seeded_and_only_its_planted_variables_follow_the_traits():
    survey = make_survey(3000, 12, n_levels=4)
    pd.testing.assert_frame_equal(survey.data, make_survey(3000, 12, n_levels=4).data)
    answers = survey.data.astype(int)
    for trait, names in zip(survey.traits.T, survey.planted, strict=True):
        strength = answers.corrwith(pd.Series(trait)).abs()
        assert strength[names].min() > 0.6
        assert strength.drop(names).max() < 0.1
    assert len(survey.noise) == 4
    with pytest.raises(ValueError, match="n_variables=5 is not valid.*8 or more"):
        make_survey(n_variables=5)


def test_the_wines_are_in_tertiles():
    answers, cultivar = load_wine()
    sizes = answers.apply(pd.Series.value_counts)
    assert (answers.shape, cultivar.nunique()) == ((178, 13), 3)
    assert set(sizes.index) == {"low", "medium", "high"}
    assert (np.abs(sizes - 178 / 3) < 8).all(axis=None)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("deaths", ["age"]),
        ("punctuation", ["author", "group"]),
        ("self_scale", ["sex"]),
        ("math", ["grade"]),
    ],
)
def test_the_papers_examples_equal_its_tables(shared, mirror, name, labels):
    example = fetch_paper_example(name, cache_dir=shared / "paper/original", base_url=mirror[0])
    table = pd.read_csv(shared / f"paper/{name}.csv")
    values = table.drop(columns=labels)
    assert example.data.columns.tolist() == values.columns.tolist()
    pd.testing.assert_frame_equal(example.data.reset_index(drop=True).astype(values.dtypes), values)
    assert (example.data.index if name == "deaths" else example.classes).tolist() == table[
        labels[-1]
    ].tolist()
    assert "Yu, Le Borgne" in example.credit
    if name == "punctuation":
        new = pd.read_csv(shared / "paper/punctuation_new.csv", index_col=0)
        assert example.new_classes.to_dict() == new.pop("group").to_dict()
        assert (example.new_data.to_numpy() == new.to_numpy()).all()


def test_a_download_is_cached_in_the_chosen_folder(shared, mirror, tmp_path, monkeypatch):
    url, folder = mirror
    shutil.copy(shared / "paper/original/death.2019.rda", folder)
    monkeypatch.setenv("GSGSVD_DATA", str(tmp_path / "cache"))
    first = fetch_paper_example("deaths", base_url=url)
    (folder / "death.2019.rda").unlink()
    pd.testing.assert_frame_equal(fetch_paper_example("deaths", base_url=url).data, first.data)
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["death.2019.rda"]


def test_an_absent_or_altered_file_is_refused_and_not_kept(mirror, tmp_path):
    url, folder = mirror
    with pytest.raises(OSError, match="Could not fetch.*put death.2019.rda in that folder"):
        fetch_paper_example("deaths", cache_dir=tmp_path / "cache", base_url=url)
    (folder / "death.2019.rda").write_text("something else")
    with pytest.raises(ValueError, match="SHA256"):
        fetch_paper_example("deaths", cache_dir=tmp_path / "cache", base_url=url)
    assert list((tmp_path / "cache").iterdir()) == []
    with pytest.raises(ValueError, match="name='births' is not known"):
        fetch_paper_example("births", base_url=url)
