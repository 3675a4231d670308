"""What there is to say of one component: whether it is real, and what it means."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import to_host
from .._estimators.results.supplements import Association, associations, companions
from .._estimators.results.view import View
from .._estimators.statistics import LEVEL
from .._messages import counted, first_few, joined
from . import loci, poles
from .classical import likeness
from .findings import Findings
from .overview import link_name, names_rows, nouns
from .phrases import fitting, in_words, named, p_text, quoted
from .repeats import continuation, how_it_repeats

_MOST_NAMED = 5
_MOST_VARIANTS = 10
_NAME = 30  # characters; of longer names, fewer are listed
_LEAST_STRENGTH = 0.01  # the η² or r² from which a supplementary variable is worth a word
_CORRELATED = 0.2  # from which a correlation of two blocks is worth a sentence
_STABLE, _RIVAL = 0.8, 0.3  # shares of the refits that keep a variable


class ComponentText(NamedTuple):
    """A component in words; a text is empty where there is nothing to say."""

    number: int
    heading: str
    verdict: str  # "real", "chance", "artefact" or "untested"
    chance: str
    variables: list[str]
    poles: Sequence[tuple[str, str]] = ()  # the name of a side, and what lies there
    shape: str = ""  # how it repeats an earlier component
    reliability: str = ""
    classical: str = ""  # the classical component that it is most like
    stability: str = ""
    companions: str = ""
    supplementary: Sequence[str] = ()

    @property
    def remarks(self) -> list[str]:
        """The sentences that follow the poles."""
        own = (self.shape, self.reliability, self.stability, self.companions)
        return [text for text in (*own, *self.supplementary, self.classical) if text]


def component(findings: Findings, k: int, most_kept: int = 40) -> ComponentText:
    """Describe the component at position `k`."""
    view, (verdict, chance) = findings.view, _chance(findings, k)
    heading = f"Component {k + 1}: {view.shares[k]:.1%} of the inertia"
    if view.sides:
        return _of_two_tables(
            findings, ComponentText(k + 1, heading, verdict, chance, []), most_kept
        )
    found = ComponentText(k + 1, heading, verdict, chance, _variables(findings, k, most_kept))
    if verdict == "artefact":  # whose meaning is known
        return found

    return found._replace(
        poles=_poles(findings, k),
        shape=how_it_repeats(view, k) if verdict != "chance" or _continues(findings, k) else "",
        reliability=_reliability(view, k),
        classical="" if view.scales is not None else likeness(findings, k),
        stability=_stability(findings, k),
        companions=_companions(findings, k),
        supplementary=_supplementary(findings, k),
    )


def _of_two_tables(findings: Findings, found: ComponentText, most_kept: int) -> ComponentText:
    """Describe a component of a PLSC: each table as it would be alone, under its name."""
    k = found.number - 1
    parts = findings.parts
    correlation = to_host(findings.view.estimator.correlations_)[k]

    def of_each(describe: Callable[[Findings, int], str]) -> str:
        return " ".join(f"{name}: {text}" for name, part in parts if (text := describe(part, k)))

    kept = [f"{name}: {line}" for name, part in parts for line in _variables(part, k, most_kept)]
    x_poles, y_poles = (_poles(part, k, with_rows=False) for _, part in parts)
    return found._replace(
        heading=f"Component {k + 1}: {findings.view.shares[k]:.1%} of the squared covariance",
        variables=[f"On these rows, the scores of X and Y correlate {correlation:.2f}.", *kept],
        poles=[
            (side, f"in X, {x} In Y, {y}")
            for (side, x), (_, y) in zip(x_poles, y_poles, strict=True)
        ],
        shape=continuation(findings.view, k),
        stability=of_each(_stability),
        companions=of_each(_companions),
        supplementary=_supplementary(parts[0][1], k),
    )


def _chance(findings: Findings, k: int) -> tuple[str, str]:
    if any(artefact.component == k for artefact in findings.artefacts):
        return "artefact", "Made by an artefact: mend that before you interpret it."
    if (tested := findings.validation) is None:
        return "untested", ""
    if np.isnan(p_value := tested.p_values[k]):
        reason = tested.untested.get(k + 1)
        return "untested", f"Not tested: {reason}." if reason else "Not tested."
    if p_value < LEVEL:
        return "real", f"Better than chance ({p_text(p_value)})."
    if _continues(findings, k):
        return "chance", f"Not confirmed as a further dimension ({p_text(p_value)})."
    return "chance", f"Not confirmed ({p_text(p_value)}): it may be an accident of this sample."


def _continues(findings: Findings, k: int) -> bool:
    """Say whether a component continues one that is confirmed."""
    earlier, tested = findings.view.continued[k], findings.validation
    return bool(earlier >= 0 and tested is not None and tested.p_values[earlier] < LEVEL)


def _reliability(view: View, k: int) -> str:
    if view.scales is None or np.isnan(alpha := view.scales["alpha"].iloc[k]):
        return ""
    others = view.scales[f"correlation_{k + 1}"].drop(k + 1).sort_values(key=abs, ascending=False)
    clear = others[others.abs() >= _CORRELATED]
    text = f"As a scale, its Cronbach's alpha is {alpha:.2f}."
    if clear.empty:
        return text
    listed = _with_figures(clear, "r = {:+.2f}", str)
    return f"{text} It correlates with block{'s' * (len(clear) > 1)} {listed}."


def _with_question(findings: Findings, name: Any) -> str:
    question = findings.questions.get(name)
    return named(name) if question in (None, "", name) else f"{name} (“{question}”)"


def _variables(findings: Findings, k: int, most: int) -> list[str]:
    view = findings.view
    lines = loci.groups(view, k)
    rows, _, variables = nouns(view)
    if view.has_genotypes:
        most = min(most, _MOST_VARIANTS)
    kept, total = poles.leading(view, k), len(view.variable_names)
    names = [_with_question(findings, name) for name in view.variable_names[kept[:most]]]
    names = fitting(names, most * _NAME)
    if view.solved.column_radius is not None and names:
        listed = joined(names, kept.size)
        lines.append(f"It keeps {kept.size:,} of the {total:,} {variables}: {listed}.")
        if view.is_categorical and (slight := kept.size - poles.telling(view, k).size):
            lines[-1] += f" The last {f'{slight:,} add' if slight > 1 else 'adds'} next to nothing."
    elif view.is_categorical and names:
        lines.append(f"Its main {variables}: {joined(names, kept.size)}.")
    lines += loci.chromosomes(view, findings.variants, k)
    if view.sets is not None:
        shares = view.sets[f"contribution_{k + 1}"].sort_values(ascending=False, kind="stable")
        lines.append(f"By set: {_with_figures(shares[shares >= 0.005], '{:.0%}')}.")
    if (
        view.has_rows
        and view.solved.row_radius is not None
        and not view.rows.contributions[:, k].all()
    ):
        kept = poles.largest(view.rows.contributions[:, k])
        listed = f": {in_words(view.rows.labels(kept[:most]), kept.size)}" if kept.size else ""
        lines.append(f"It keeps {kept.size:,} of the {len(view.rows.names):,} {rows}{listed}.")
    return lines


def _poles(findings: Findings, k: int, with_rows: bool = True) -> list[tuple[str, str]]:
    view, found = findings.view, []
    for sign, side in ((1, "Positive side"), (-1, "Negative side")):
        if view.is_categorical:
            text = poles.of_answers(view, k, sign, named)
        else:
            text = poles.of_points(view.columns, k, sign)
        rows = poles.of_points(view.rows, k, sign) if with_rows and names_rows(view) else ""
        if rows:
            noun = nouns(view)[0]
            text = f"{text}. {noun.capitalize()}: {rows}" if text else f"{noun} {rows}"
        found.append((side, f"{text or 'nothing stands out'}."))
    return found


def _stability(findings: Findings, k: int) -> str:
    if findings.stability is None or findings.view.solved.column_radius is None:
        return ""
    frequencies = findings.stability.frequencies[f"frequency_{k + 1}"]
    refits = counted(len(findings.stability.congruence), "bootstrap refit")
    selected = findings.view.selected[:, k]
    kept, others = (frequencies[part].sort_values(kind="stable") for part in (selected, ~selected))
    shaky, rivals = kept[kept < _STABLE], others[others >= _RIVAL][::-1]
    least = "all" if kept.min() == 1 else f"at least {np.floor(100 * kept.min() + 1e-9):.0f}%"
    text = f"Stable: each is kept in {least} of {refits}."
    if len(shaky):
        text = f"Not stable over {refits}: {_with_figures(shaky, 'kept in {:.0%}')}."
        if len(shaky) < len(kept):
            text += f" The rest are kept in {_STABLE:.0%} or more."
    return text + (f" Often kept too: {_with_figures(rivals, '{:.0%}')}." if len(rivals) else "")


def _companions(findings: Findings, k: int) -> str:
    view = findings.view
    found = companions(view, k)
    if view.scales is not None:  # the other blocks' variables are told of by the correlations
        found = found[~view.selected[found].any(axis=1)]
    if not found.size:
        return ""
    names = view.variable_names[found]
    listed = in_words(names[:_MOST_NAMED].tolist(), found.size)
    if view.is_categorical:
        links = pd.Series(view.links[found, k], names)
        listed = _with_figures(
            links, f"{link_name(view)} = {{:.2f}}", partial(_with_question, findings)
        )
    return f"Dropped, but {'go' if found.size > 1 else 'goes'} with it all the same: {listed}."


def _with_figures(figures: "pd.Series[float]", form: str, name: Any = named) -> str:
    first = figures.iloc[:_MOST_NAMED].items()
    return joined(fitting([f"{name(n)} ({form.format(x)})" for n, x in first], 200), len(figures))


def _supplementary(findings: Findings, k: int) -> list[str]:
    extra, lines = findings.supplements, []
    found = associations(findings.view, extra, k)
    beyond_chance = [one for one in found if one.p_value < LEVEL / len(found)]
    clear = [one for one in beyond_chance if one.strength >= _LEAST_STRENGTH]
    if clear:
        listed = first_few([_described(association) for association in clear], _MOST_NAMED, "; ")
        lines.append(f"Supplementary, strongest first: {listed}.")
    elif beyond_chance:
        lines.append(f"No supplementary variable explains even {_LEAST_STRENGTH:.0%} of it.")
    elif found:
        lines.append("No supplementary variable goes with it beyond chance.")
    for table, noun in ((extra.columns, "columns"), (extra.rows, "rows")):
        if table is not None:
            along = table[table[f"cos2_{k + 1}"] >= 0.25]
            scores = along.sort_values(f"cos2_{k + 1}", ascending=False)[f"score_{k + 1}"]
            if len(scores):
                lines.append(f"Supplementary {noun} along it: {_with_figures(scores, '{:+.2f}')}.")
    return lines


def _described(found: Association) -> str:
    if found.correlation is not None:
        return f"{named(found.name)} (r = {found.correlation:+.2f})"
    sides = [
        f"{joined([quoted(value) for value in values[:3]], len(values))} on the {side} side"
        for values, side in ((found.positive, "positive"), (found.negative, "negative"))
        if values
    ]
    return f"{named(found.name)} ({', '.join([f'η² = {found.strength:.2f}', *sides])})"
