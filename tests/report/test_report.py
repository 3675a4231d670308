import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import gsgsvd
from gsgsvd import MCA, ConvergenceWarning, DataWarning, SparseCA, SparseDiMCA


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
    for kept, part in zip(model.selected_, text.split("It keeps ")[1::2], strict=True):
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
        '[...page.querySelectorAll(`svg`)].filter(image => image.clientWidth > 300).length]"></iframe>'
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
