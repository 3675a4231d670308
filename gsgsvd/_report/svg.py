"""A figure as SVG to put inside a page, made without touching Matplotlib's global settings.

`savefig` takes "text stays text" only from `rcParams`, and reports a missing glyph only through
`warnings`; both are shared by all threads. So this renderer writes and measures text itself.
"""

# Matplotlib's SVG back end has no annotations.
# mypy: allow-untyped-calls

import io
import re
import unicodedata
from functools import cache
from typing import Any
from xml.etree import ElementTree

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from ..plot._marks import Names
from ..plot._style import FONT_SIZE

_RASTER_DPI = 160
_POINTS = 72
_MARGINS = (0.08, 0.04, 0.12, 0.06)  # inches; the ticks may change with the size
_REACH = 5  # of the pointer around a mark, in points
_ANCHORS = {"center": ("middle", 0.5), "right": ("end", 1.0)}
_LINK = "{http://www.w3.org/1999/xlink}href"


class _Renderer(RendererSVG):
    """Leaves the drawing of text to the browser, which has fonts for every script."""

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        if ismath is True:
            return super().get_text_width_height_descent(s, prop, ismath)
        size, weight = prop.get_size_in_points(), prop.get_weight()
        return size * sum(_advance(character, weight) for character in s), size, 0.22 * size

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *args: Any, **more: Any
    ) -> None:
        if more.get("ismath") is True:  # never a user's label, whose dollars are escaped
            super().draw_text(gc, x, y, s, prop, angle, *args, **more)
            return
        # Anchored as it was aligned, so that a narrower font stays in its place.
        text = more.get("mtext")
        alignment = "center" if text is None or angle else text.get_horizontalalignment()
        anchor, part = _ANCHORS.get(alignment, ("start", 0.0))
        rotation = f" rotate({-angle:g})" if angle else ""
        attributes = {
            "x": f"{part * self.get_text_width_height_descent(s, prop, False)[0]:.1f}",
            "transform": f"translate({x:.1f} {y:.1f}){rotation}",
            "text-anchor": anchor,
            "font-size": f"{prop.get_size_in_points():g}",
            "fill": to_hex(gc.get_rgb()),
        } | ({"font-weight": "bold"} if prop.get_weight() == "bold" else {})
        self.writer.element("text", s, attrib=attributes)

    draw_tex = draw_text

    def open_group(self, s: str, gid: Any = None) -> None:
        pass

    def close_group(self, s: str) -> None:
        pass


class _Canvas(FigureCanvasBase):
    """Lets the layout measure text as the renderer does."""

    def get_renderer(self) -> _Renderer:
        return _Renderer(*self.figure.bbox.size, io.StringIO())


def new_axes(width: float, height: float) -> Axes:
    """Return the axes of a figure, of a size in inches, that `inline_svg` can write."""
    figure = Figure((width, height), _POINTS)
    figure.set_layout_engine("none")
    _Canvas(figure)
    ax = figure.add_subplot()
    ax.tick_params(labelsize=FONT_SIZE)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return ax


def fit_around(ax: Axes, height: float | None = None, shape: float = 1) -> None:
    """Fill the figure's width, and make it as high as axes of a height in inches, or of a shape.

    This measures once, where Matplotlib's layout would take a third of the report's time.
    """
    figure: Any = ax.figure
    if len(figure.axes) > 1:  # with a colour bar
        figure.set_layout_engine("tight")
        return
    # Near its last shape first, since a map's ticks depend on that.
    figure.set_figheight((height or shape * ax.bbox.width / _POINTS) / ax.get_position(True).height)
    outer: Any = ax.get_tightbbox(figure.canvas.get_renderer(), for_layout_only=True)
    left, below, right, above = np.abs(outer.extents - ax.bbox.extents) / _POINTS + _MARGINS
    width = figure.get_figwidth()
    height = height or shape * (width - left - right)
    whole = below + height + above
    figure.set_figheight(whole)
    ax.set_position((left / width, below / whole, 1 - (left + right) / width, height / whole))


def inline_svg(figure: Figure, prefix: str, description: str) -> str:
    """Return a figure as an element; its marks have titles, and its ids start with `prefix`."""
    file, (width, height) = io.StringIO(), figure.get_size_inches()
    vectors = _Renderer(width * _POINTS, height * _POINTS, file, image_dpi=_RASTER_DPI)
    renderer: Any = MixedModeRenderer(figure, width, height, _RASTER_DPI, vectors)
    figure.draw(renderer)
    renderer.finalize()
    root = ElementTree.fromstring(file.getvalue())
    _localise(root, prefix)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    _add_titles(root, figure)
    return ElementTree.tostring(root, encoding="unicode")


def _localise(root: ElementTree.Element, prefix: str) -> None:
    """Drop what would act on the whole page, and number the random ids in order."""
    ids: dict[str, str] = {}

    def renamed(match: re.Match[str]) -> str:
        return ids.setdefault(match[0], f"{prefix}-{len(ids)}")

    for node in root.iter():
        node[:] = [child for child in node if not child.tag.endswith(("}style", "}metadata"))]
        node.tag, node.tail = node.tag.rpartition("}")[2], None
        node.text = node.text if node.tag in ("text", "tspan") else None
        if _LINK in node.attrib:
            node.set("href", node.attrib.pop(_LINK))
        for name in ("id", "href", "clip-path"):
            if name in node.attrib and not node.attrib[name].startswith("data:"):
                node.set(name, re.sub(r"(?<![^#])\w+(?=\)?$)", renamed, node.attrib[name]))
        for name in {"d", "x", "y"} & set(node.attrib):
            node.set(name, " ".join(re.sub(r"(\.\d\d)\d+", r"\1", node.attrib[name]).split()))


def _add_titles(root: ElementTree.Element, figure: Figure) -> None:
    layer = ElementTree.SubElement(root, "g", fill="transparent")
    for ax in figure.axes:
        for names in (artist for artist in ax.artists if isinstance(artist, Names)):
            for place, title in names.titles():
                x, y = ax.transData.transform(place)
                at = {"cx": f"{x:.1f}", "cy": f"{figure.bbox.height - y:.1f}", "r": str(_REACH)}
                text = "".join(c if c.isprintable() or c == "\n" else " " for c in title)
                ElementTree.SubElement(
                    ElementTree.SubElement(layer, "circle", at), "title"
                ).text = text


@cache
def _advance(character: str, weight: Any) -> float:
    """Return a character's width in ems, in Matplotlib's own font, which is wider than most."""
    font = get_font(findfont(FontProperties(family="DejaVu Sans", weight=weight)))
    if not font.get_char_index(ord(character)):
        return 1.0 if unicodedata.east_asian_width(character) in "WF" else 0.7
    font.set_size(100, _POINTS)
    return float(font.load_char(ord(character)).linearHoriAdvance / 65536 / 100)
