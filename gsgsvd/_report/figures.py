"""Which figures the report has, in which section, and at what size."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import plot
from .._messages import DataWarning, warn
from ..plot._axis import LINE_HEIGHT, rows_axis
from ..plot._clouds import (
    MOST_GROUPS,
    Points,
    draw_columns,
    draw_rows,
    draw_supplementary,
    draw_supplementary_levels,
    grouped,
    row_points,
)
from ..plot._placement import Placement
from ..plot._plane import Plane
from ..plot._style import COLOURS
from ..plot._variables import draw_circle, draw_ratios, leading_numbers, ratio_layers
from .findings import Findings
from .overview import names_rows, nouns
from .phrases import named
from .poles import telling
from .svg import fit_around, inline_svg, new_axes

_NARROW, _WIDE = 4.1, 8.2  # inches: text keeps its size on a phone, and across a laptop's page
_MOST_PLANES, _MOST_AXES, _MOST_VARIABLES, _MOST_LINES = 3, 10, 8, 16
_LABELS = 5  # on a map, per inch of its width
_MOST_SPREADS = 4  # groups, whose concentration ellipses can still be told apart
_MOST_DRAWN = 20_000  # rows of a map; means and ellipses use all
_MOST_REDRAWN = 80  # rows and columns of a table of counts, which get bootstrap ellipses
_PROJECTED = Placement(scores="projected")

Draw = Callable[..., Any]


class Picture(NamedTuple):
    """A figure with its caption. A map of many labels has a wide form besides."""

    narrow: str
    wide: str | None
    caption: str

    @property
    def file(self) -> str:
        """The figure as an SVG file of its own, with the styles that the page would give it."""
        style = "font-family: 'DejaVu Sans', Verdana, sans-serif; stroke-linejoin: round"
        start = f'<svg xmlns="http://www.w3.org/2000/svg" style="{style}" '
        return (self.wide or self.narrow).replace("<svg ", start, 1)


class Gallery:
    """The figures of a report. One that cannot be drawn is left out, with a warning."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.view, self.estimator = findings, findings.view, findings.view.estimator
        self._sections = defaultdict[object, list[Picture]](list)
        self._count = 0

    def by_section(self) -> dict[object, list[Picture]]:
        """Return the pictures of each section, and of each component by its number."""
        count = self.view.n_components
        beside = ", beside the classical analysis" if self.view.is_sparse else ""
        caption = f"Each component's share of the inertia{beside}."
        self._add("summary", partial(plot.scree, self.estimator), 2.0, caption)
        if self.view.sides:
            self._two_tables()
            self._sparsity()
            return self._sections
        clouds = self._clouds()
        for k in range(min(count, _MOST_AXES)):
            self._axis(k, clouds if count == 1 else [])
        self._classical_map()
        for first in range(1, count + 1, 2)[:_MOST_PLANES] if count > 1 else ():
            pair = (first, first + 1) if first < count else (1, first)
            self._labelled_maps(pair)
            self._small_maps(pair, clouds)
        self._typology()
        self._sparsity()
        return self._sections

    def _two_tables(self) -> None:
        found = self.findings
        by = found.by.iloc[:, 0] if isinstance(found.by, pd.DataFrame) else found.by
        by = by if found.has_fitted_order else None
        for k in range(min(self.view.n_components, _MOST_AXES)):
            caption = f"The rows by their two scores on component {k + 1}."
            self._add(
                k + 1, partial(plot.paired_scores, self.estimator, k + 1, by=by), 3.0, caption
            )
            for name, part in found.parts:
                self._genome(part, k)
                count = min(int(np.count_nonzero(part.view.columns.standard[:, k])), _MOST_LINES)
                draw = partial(
                    plot.loadings, self.estimator, k + 1, side=name.lower(), max_bars=count
                )
                self._add(k + 1, draw, 0.1 + 0.2 * count, f"The largest weights of {name}.")
        for name, part in found.parts if self.view.n_components > 1 else ():
            if part.view.numbers is not None and not part.view.has_genotypes:
                caption = f"The numbers of {name}, by their correlations with its own scores."
                draw = partial(
                    plot.correlations, self.estimator, side=name.lower(), max_labels=_MOST_LINES
                )
                self._add("small maps", draw, None, caption)

    def _genome(self, findings: Findings, k: int) -> None:
        if findings.variants is not None:
            caption = f"How much of component {k + 1} each variant explains, along the genome."
            genome = partial(plot.manhattan, findings.view.estimator, findings.variants, k + 1)
            self._add(k + 1, genome, 1.8, caption)

    def _clouds(self) -> list[tuple[Points, str]]:
        """Return the individual rows, once for each way of grouping them, with a caption."""
        found, view = self.findings, self.view
        own = (
            view.has_rows
            and not view.is_discriminant
            and (found.X is None or found.has_fitted_order)
        )
        if not own and found.X is None:
            return []
        X = None if own else found.X
        points = row_points(view, X, found.weights, "principal", found.by)
        caption = "The rows" if own else "The rows, projected on the axes"
        points, sample = _sampled(points)
        groupings = [found.y] if view.is_discriminant and found.y is not None else []
        if isinstance(found.by, pd.DataFrame):
            groupings += [column for _, column in found.by.items()]
        elif found.by is not None:
            groupings.append(found.by)
        clouds = []
        for by in groupings:
            cloud, name = grouped(points, found.X, by), getattr(by, "name", by)
            name = named(name) if isinstance(name, str) else "class" if by is found.y else "group"
            assert cloud.groups is not None
            if len(cloud.groups.labels) <= MOST_GROUPS:
                clouds.append((cloud, f"{caption}, by {name}.{sample}"))
                continue
            warn(
                f"The map of the rows by {name} was not drawn: there are "
                f"{len(cloud.groups.labels):,} groups, and it can tell only {MOST_GROUPS} apart.",
                DataWarning,
            )
        labelled = own and names_rows(view)  # and so on the labelled maps already
        return clouds if clouds or labelled else [(points, f"{caption}.{sample}")]

    def _axis(self, k: int, clouds: list[tuple[Points, str]]) -> None:
        view, draw = self.view, partial(plot.axis, self.estimator, k + 1)
        rows, columns, _ = nouns(view)
        sized = "A mark's size shows its frequency."
        self._genome(self.findings, k)
        if view.is_categorical:
            count = min(telling(view, k).size, _MOST_VARIABLES)
            which = "leading variables" if count < view.selected[:, k].sum() else "variables"
            caption = f"The levels of the {which} along component {k + 1}. {sized}"
            if view.is_number.any():
                caption += " A number's low and high are one standard deviation from its mean."
            self._add(k + 1, partial(draw, max_lines=count), LINE_HEIGHT * count, caption)
        sides = [] if view.is_categorical else [("columns", view.columns, columns)]
        for of, side, noun in sides + ([("rows", view.rows, rows)] if names_rows(view) else []):
            count = min(int(np.count_nonzero(side.standard[:, k])), _MOST_LINES)
            caption = f"The main {noun} along component {k + 1}. {sized}"
            self._add(
                k + 1, partial(draw, of=of, max_lines=_MOST_LINES), 0.1 + 0.2 * count, caption
            )
        for points, caption in clouds:
            if points.groups is not None:
                caption += " Each line has the mean, the middle half and the middle 90%."
                draw_groups = partial(rows_axis, view, points, k, 1, MOST_GROUPS)
                self._add(k + 1, draw_groups, 0.1 + 0.3 * len(points.groups.labels), caption)

    def _labelled_maps(self, pair: tuple[int, int]) -> None:
        view, extra = self.view, self.findings.supplements
        rows, columns, _ = nouns(view)
        add = partial(self._add, "maps", height=None, wide=True)
        placed = " Each point is placed by its profile, whether kept or not." * view.is_sparse
        if view.has_genotypes:  # whose levels are too many for a map
            if view.is_discriminant:
                draw = partial(plot.rows, self.estimator, components=pair, scores="projected")
                add(draw, caption=f"The classes.{placed}")
            self._supplementary_map(pair)
            return
        if (view.is_categorical and not view.is_number.all()) or extra.columns is not None:
            own = partial(
                draw_columns,
                view=view,
                placement=_PROJECTED,
                shown=np.bincount(view.variable_of, view.is_number, len(view.variable_names)) == 0,
                join=True,
                palette=COLOURS,
            )
            added = partial(draw_supplementary, table=extra.columns, are_levels=False)
            lines = " Lines join levels that have an order." if view.is_categorical else ""
            noun = "levels" if view.is_categorical else columns
            add(self._map(pair, added, own), caption=f"The {noun}.{lines}{placed}")
        if extra.rows is not None and view.has_rows:
            draw = partial(
                plot.rows,
                self.estimator,
                supplementary=self.findings.supplementary_rows,
                scores="projected",
            )
            add(partial(draw, components=pair), caption=f"The {rows}, with the supplementary ones.")
        if names_rows(view):
            caption = (
                f"The {rows} and {columns} together. Read directions from the origin, not "
                "distances between the two kinds."
            )
            draw = partial(plot.biplot, self.estimator, components=pair, scores="projected")
            add(draw, caption=caption + placed)
        self._supplementary_map(pair)
        if pair == (1, 2) and self._can_redraw():
            found = self.findings
            draw = partial(plot.ellipses, self.estimator, found.X, sample_weight=found.weights)
            caption = "The rows and columns in their 95% bootstrap confidence ellipses."
            add(draw, caption=caption)

    def _supplementary_map(self, pair: tuple[int, int]) -> None:
        if (levels := self.findings.supplements.levels) is not None:
            caption = "The levels of the supplementary variables, on a scale of their own."
            draw = self._map(pair, partial(draw_supplementary_levels, table=levels))
            self._add("maps", draw, None, caption, wide=True)

    def _classical_map(self) -> None:
        view, classical = self.view, self.findings.classical
        if classical is None or view.is_categorical or view.n_components < 2:
            return
        if len(view.rows.names) + len(view.columns.names) <= _MOST_REDRAWN:
            caption = "The classical analysis of the same table, without sparsity."
            self._add("maps", partial(plot.biplot, classical.estimator), None, caption, wide=True)

    def _typology(self) -> None:
        found, view = self.findings, self.view
        if found.clusters is None:
            return
        caption = "Ward's tree, cut at the dashed line."
        self._add("typology", partial(plot.dendrogram, found.clusters), 2.6, caption)
        if found.clustered_rows is not None and found.clusters.sizes.size <= MOST_GROUPS:
            rows, weights = found.clustered_rows, found.clusters.weights
            points, sample = _sampled(row_points(view, rows, weights, "principal"))
            points = grouped(points, None, found.clusters.labels)
            caption = f"The rows, by cluster. Large marks are the centres.{sample}"
            draw = partial(draw_rows, points=points, level=None, ellipse="confidence")
            along = partial(rows_axis, view, points, 0, 1, MOST_GROUPS)
            if view.n_components > 1:
                self._add("typology", self._map((1, 2), draw), None, caption)
            else:
                self._add(
                    "typology",
                    along,
                    0.1 + 0.3 * found.clusters.sizes.size,
                    "The clusters along the component.",
                )

    def _can_redraw(self) -> bool:
        """Say whether the data are a CA's own, few enough to resample and whole counts."""
        view = self.view
        if view.is_categorical or view.is_discriminant or not view.has_whole_counts:
            return False
        size = len(view.rows.names) + len(view.columns.names)
        return size <= _MOST_REDRAWN and self.findings.has_fitted_data

    def _small_maps(self, pair: tuple[int, int], clouds: list[tuple[Points, str]]) -> None:
        view, extra = self.view, self.findings.supplements
        maps: list[tuple[Draw, str]] = []
        for points, caption in clouds:
            if points.groups is None and pair != (1, 2):  # one cloud without labels is enough
                continue
            if points.groups is not None:
                caption += " Large marks are means, in their 95% bootstrap confidence ellipses."
            few = points.groups is not None and len(points.groups.labels) <= _MOST_SPREADS
            if few:
                caption += " A dashed ellipse holds most of a group's rows."
            kind = "both" if few else "confidence"
            maps.append((partial(draw_rows, points=points, level=0.95, ellipse=kind), caption))
        if view.is_categorical and not view.has_genotypes:
            caption = "The variables, by how much of each component they explain."
            maps.append((partial(draw_ratios, layers=ratio_layers(view, extra)), caption))

        if view.numbers is not None and not view.has_genotypes:
            caption = "The numbers, by their correlations with the components."
            maps.append((partial(draw_circle, table=leading_numbers(view, pair)), caption))
        if extra.numbers is not None:
            caption = "The supplementary numbers, by their correlations with the components."
            maps.append((partial(draw_circle, table=extra.numbers), caption))
        for layer, caption in maps:
            self._add("small maps", self._map(pair, layer), None, caption)

    def _map(self, pair: tuple[int, int], *layers: Draw) -> Draw:
        def draw(ax: Any) -> Any:
            plane = Plane(self.view, pair, None, int(_LABELS * ax.figure.get_figwidth()), ax)
            for layer in layers:
                layer(plane)
            return plane.finished()

        return draw

    def _sparsity(self) -> None:
        sweep, stability = self.view.sweep, self.findings.stability
        if sweep is not None and sweep.criterion == "cv_score":
            caption = "The held-out score of each setting, with its standard error."
            self._add("sparsity", partial(plot.cv_curve, self.estimator), None, caption)
        elif sweep is not None:
            caption = "Each setting tried. The index, fit times zero ratio, grows to the top right."
            self._add("sparsity", partial(plot.fit_map, sweep), None, caption)
        if self.view.sides:  # whose other figures would be of one table alone
            sweep = None
        if sweep is not None and min(len(sweep.row_radii), len(sweep.column_radii)) > 1:
            self._add("sparsity", partial(plot.heatmap, sweep), 3.9, "The index over the grid.")
        for k in range(1, min(self.view.n_components, 2) + 1):
            if sweep is not None and sweep.has_paths:
                caption = f"How the {nouns(self.view)[2]} enter component {k} as the radius grows."
                self._add("sparsity", partial(plot.paths, sweep, k), 2.4, caption)
        if stability is not None:
            height = 0.1 + 0.19 * min(len(stability.frequencies), 30)
            caption = "How often each variable is kept when the analysis is refitted to resamples."
            self._add("sparsity", partial(plot.stability, stability), height, caption)

    def _add(
        self, section: object, draw: Draw, height: float | None, caption: str, wide: bool = False
    ) -> None:
        try:
            narrow = self._svg(draw, _NARROW, height, caption)
            broad = self._svg(draw, _WIDE, height, caption) if wide else None
        except Exception as error:  # whatever the cause, the rest of the report is worth having
            warn(f"A figure was not drawn: “{caption}” {error}", DataWarning)
        else:
            self._sections[section].append(Picture(narrow, broad, caption))

    def _svg(self, draw: Draw, width: float, height: float | None, caption: str) -> str:
        """Draw a figure with axes of a height; one without is a map, fitted to its points."""
        ax = draw(ax=new_axes(width, width))
        shape = ax.dataLim.height / max(ax.dataLim.width, 1e-300)
        least, most = (0.9, 1.3) if width == _NARROW else (0.45, 0.7)
        fit_around(ax, height, 1 if ax.get_adjustable() == "box" else min(max(shape, least), most))
        self._count += 1
        return inline_svg(ax.figure, f"f{self._count}", caption)


def _sampled(points: Points) -> tuple[Points, str]:
    """Return rows of which not too many get a mark, and a sentence if some do not."""
    size = len(points.names)
    if size <= _MOST_DRAWN:
        return points, ""
    shown = np.random.default_rng(0).random(size) < _MOST_DRAWN / size
    return points._replace(
        shown=shown
    ), f" About {_MOST_DRAWN:,} of them, chosen at random, are drawn."
