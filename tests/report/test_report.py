import re
import shutil
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import gsgsvd
from gsgsvd import CA, MCA, ConvergenceWarning, DataWarning, DiMCA, SparseCA, SparseDiMCA, plot
from gsgsvd._report.svg import inline_svg, new_axes


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def full():
    survey = gsgsvd.datasets.make_survey(150, 8, variables_per_trait=2)
    X = survey.data.rename(columns=lambda name: f"<script>{name}&$東</script>")
    y = survey.classes.cat.rename_categories(lambda name: f'"><b>{name}' + "x" * 60)
    model = SparseDiMCA(grid_size=4).fit(X, y)
    stability = gsgsvd.selection_stability(model, X, y, n_boot=3)
    options = {"stability": stability, "title": "<i>Title", "notes": ["<u>A note"]}
    return model, model.score(X, y), gsgsvd.report(model, X=X, y=y, **options)


def test_the_report_says_what_is_kept_and_with_which_radii(full):
    model, accuracy, html = full
    text = Page(html).text
    for kept, part in zip(
        model.selected_, re.findall(r"It keeps (\d+ of the 8 .*)", text), strict=True
    ):
        assert part.startswith(f"{len(kept)} of the 8 variables")
        assert all(name in part for name in kept)
    assert f"The column radius is {model.column_radius_:.7g} (chosen" in text
    assert f"{accuracy:.1%} of the rows are nearest to their own class" in text


def test_it_is_self_contained_and_markup_stays_text(full):
    page = Page(full[2])
    assert not page.tags & {"script", "b", "i", "u", "link"}
    assert "<i>Title" in page.text
    assert "<u>A note" in page.text
    assert all(source.startswith(("#", "data:image/png")) for source in page.sources)
    images = [
        ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", full[2], re.DOTALL)
    ]
    assert len(images) == 16
    for tag in ("text", "title"):
        texts = [node.text for image in images for node in image.iter(tag)]
        assert any(re.match(r"<script>q\d&\$東</script>", text) for text in texts)
    ids = [node.get("id") for image in images for node in image.iter() if node.get("id")]
    assert len(set(ids)) == len(ids)
    assert set(re.findall(r'(?:href="|url\()#(f[\d-]+)', full[2])) <= set(ids)


@pytest.mark.parametrize("width", [360, 1400])
def test_a_browser_shows_every_figure_without_scrolling_sideways(full, tmp_path, width):
    browser = shutil.which("chromium")
    if browser is None:
        pytest.skip("Chromium is not installed")
    (tmp_path / "report.html").write_text(full[2], "utf-8")
    (tmp_path / "probe.html").write_text(
        f'<iframe src="report.html" width="{width}" onload="const page = this.contentDocument;'
        "document.title = [page.documentElement.scrollWidth <= page.documentElement.clientWidth,"
        '[...page.querySelectorAll(`svg`)].filter(i => i.clientWidth > 300).length]"></iframe>'
    )
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [browser, *flags, f"--user-data-dir={tmp_path}", (tmp_path / "probe.html").as_uri()]
    assert (
        "<title>true,14</title>" in subprocess.run(command, capture_output=True, text=True).stdout
    )


def test_the_fits_warnings_are_in_it(counts, tmp_path):
    counts["c"] = 0
    with pytest.warns((DataWarning, ConvergenceWarning)) as caught:
        model = SparseCA(row_radius=3, column_radius=2, max_iter=1).fit(counts)
    html = gsgsvd.report(model, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8") == html
    assert len(caught) == 2
    assert all(str(warning.message) in Page(html).text for warning in caught)


def test_a_classical_fit_from_chunks_has_a_report_without_rows(survey):
    text = Page(gsgsvd.report(MCA().partial_fit(survey.data))).text
    assert "10 variables with 30 levels, from 150 rows" in text
    assert "Benzécri" in text
    assert "Sparsity" not in text


def test_an_artefact_comes_first_and_supplementary_variables_have_figures():
    export = gsgsvd.datasets.make_export(200)
    X = export.iloc[:, 4:10]
    html = gsgsvd.report(MCA().fit(X), X=X, supplementary=export[["Department", "Age"]])
    text = Page(html[html.index("<body>") :]).text
    assert text.index("as those who break off") < text.index("of 200 rows")
    assert "Made by an artefact" in text and "was not drawn" not in text
    assert "<title>Department=Sales</title>" in html and "<title>Age</title>" in html


def test_a_point_shows_its_name_where_its_mark_is(counts):
    model, ax = CA().fit(counts), new_axes(5, 5)
    image = ElementTree.fromstring(inline_svg(plot.columns(model, ax=ax).figure, "f", ""))
    drawn = np.array([[float(mark.get(name)) for name in "xy"] for mark in image.iter("use")])
    for circle, name in zip(
        sorted(image.iter("circle"), key=lambda node: node[0].text), counts, strict=True
    ):
        place = np.array([float(circle.get("cx")), float(circle.get("cy"))])
        x, y = ax.transData.transform(model.column_table().loc[name, ["score_1", "score_2"]])
        assert circle[0].text == name and place == pytest.approx([x, 360 - y], abs=0.1)
        assert np.abs(drawn - place).max(axis=1).min() < 0.1


def test_a_figure_that_fails_becomes_a_note(monkeypatch):
    X, y = gsgsvd.datasets.make_survey(500, 8).data, np.arange(500) % 50
    monkeypatch.setattr(plot, "scree", lambda *args, **options: 1 / 0)
    html = gsgsvd.report(DiMCA(1).fit(X, y), X=X, y=y, validation=False)
    assert "was not drawn: there are 50 groups, and it can tell only 40 apart" in html
    assert re.search("A figure was not drawn: .*share of the inertia.* division by zero", html)
    assert html.count("<svg") == 2


def test_it_changes_no_setting_of_the_process_even_for_a_moment(survey, monkeypatch):
    def state():
        return dict(matplotlib.rcParams.copy()), list(warnings.filters), warnings._showwarnmsg_impl

    model, seen, draw = MCA(1).fit(survey.data), [], Figure.draw
    monkeypatch.setattr(Figure, "draw", lambda *args: (seen.append(state()), draw(*args)))
    before = state()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(gsgsvd.report, [model, model])
    assert first == second and "<text" in first
    assert seen == [before] * 4
