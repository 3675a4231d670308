"""How each column's rule is learnt from its distinct values and their weights."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._messages import listing, option
from .._recognition.columns import MOST_LEVELS
from .._recognition.numbers import FEW_LEVELS, are_whole
from .._recognition.scales import (
    answers_only,
    given_scale,
    off_scale,
    on_scale,
    spelt_as,
    usual_scale,
)
from .._recognition.ticks import SEPARATORS, cell_text, find_options, tick_separator, ticked
from .._tables.coding.levels import sort_labels
from .._tables.frames import Column
from .bins import bin_codes, bin_labels, find_cuts
from .plan import RecodingPlan
from .rules import RARE, Rule, as_numbers, neighbour_pools, rare_levels, rating, run_label
from .short_names import named


@dataclass
class Learner:
    """Learns the rules of a table's columns, and keeps a note of each guess and loss."""

    plan: RecodingPlan
    weights: np.ndarray | None  # 0 for a row that is left out
    notes: list[str] = field(default_factory=list)
    _guessed: dict[tuple[Any, ...], list[Any]] = field(default_factory=lambda: defaultdict(list))
    _remarks: list[tuple[Any, str]] = field(default_factory=list)  # a column, and what of it
    _used_scales: set[int] = field(default_factory=set)

    def rule(self, name: Any, column: Column, is_ordered: bool, separator: str | None) -> Rule:
        """Return the rule of a column, without the names of its outputs."""
        rule = Rule(name, name, separator=separator)
        if name in self.plan.bins:
            rule, shares = self._binned(rule, column)
            levels = list(shares)
        else:
            shares = self._shares(column)
            if separator is not None:
                return self._split(rule, shares)
            levels = self._scale(name, column, list(shares), is_ordered)
        if levels:
            rule = replace(rule, levels=levels + off_scale(shares, levels), ordered=True)
        if not self.plan.pool_rare:
            return rule
        known = rule.levels or (list(shares) if column.declared else sort_labels(list(shares)))
        shares = {level: shares[level] for level in known if level in shares}
        ranked = [level for level in answers_only(levels) if level in shares]
        steps = ranked or rating(list(shares))
        if not (pools := self._pools(name, steps, shares)):
            return rule
        # A pool's name is text, so the other levels become text too: each a pool of its own.
        others = [level for level in _after(pools, list(shares)) if not isinstance(level, str)]
        texts = [cell_text(level) for level in others]
        if len({*texts, *shares} - {*others}) == len(shares):  # unless one is there as text already
            pools += [[text, level] for text, level in zip(texts, others, strict=True)]
        return replace(rule, levels=_after(pools, list(shares)), pools=pools, ordered=bool(steps))

    def separator(self, name: Any, column: Column) -> str | None:
        """Return the separator of a column that is to be split, or else None."""
        plan, given = self.plan, self.plan.splits.get(name, False)
        if name not in plan.splits:
            may = "split" in plan.guesses and name not in plan.bins and name not in plan.orders
            text = "".join(v for v in column.values if isinstance(v, str)) if may else ""
            if not any(separator in text for separator in SEPARATORS):
                return None
        elif given is not None:
            return given or None
        shares = self._shares(column)
        found = tick_separator(list(shares), shares.values())
        if found is not None or name not in plan.splits:
            return found
        text = "".join(map(cell_text, shares))
        return next((separator for separator in SEPARATORS if separator in text), SEPARATORS[0])

    def leave_out(self, rows: np.ndarray, least: float | None) -> None:
        """Give no weight to the rows that answered too little."""
        if self.weights is not None and not self.weights.any():
            raise ValueError("sample_weight is zero for every row; give some row a weight.")
        if not rows.any():
            return
        self.weights = ~rows * (1.0 if self.weights is None else self.weights)
        if not self.weights.any():
            raise ValueError(f"No row answered as much as {option('min_answered', least)} asks.")
        self.notes.append(
            f"{np.count_nonzero(rows):,} of {rows.size:,} rows answered less than {least:.0%} of "
            "the questions, and are left out."
        )

    def finish(self, rules: list[Rule]) -> list[Rule]:
        """Return the rules with their names; refuse a given scale that no column has."""
        for k, scale in enumerate(self.plan.scales):
            if k not in self._used_scales:
                raise ValueError(
                    f"{option('order')} lists {listing(scale)}, but no variable has those levels; "
                    "list every level of the scale, spelt as in the data."
                )
        rules = named(rules, self.plan.renames, shorten="rename" in self.plan.guesses)
        labels = {rule.name: rule.label for rule in rules}
        self.notes += [f"In {labels[name]!r}, {remark}" for name, remark in self._remarks]
        for ranked, names in self._guessed.items():
            columns = repr(labels[names[0]]) if len(names) == 1 else f"{len(names)} columns"
            self.notes.append(
                f"The levels of {columns} are put in the order {listing(ranked)}; "
                f"set {option('order')} for another."
            )
        cut = [r for r in rules if r.label != r.name and r.label not in self.plan.renames.values()]
        if cut:
            self.notes.append(
                f"{len(cut)} of the names are shortened, such as {cut[0].name!r} to "
                f"{cut[0].label!r}; set {option('rename')} for others."
            )
        return rules

    def _sizes(self, column: Column) -> np.ndarray:
        """Return the share of all rows that has each value."""
        totals = np.bincount(column.codes + np.intp(1), self.weights, len(column.values) + 1)
        return np.asarray(totals[1:] / totals.sum())

    def _shares(self, column: Column) -> dict[Any, float]:
        pairs = zip(column.values, self._sizes(column).tolist(), strict=True)
        return {value: share for value, share in pairs if share}

    def _scale(self, name: Any, column: Column, values: list[Any], is_ordered: bool) -> list[Any]:
        """Return the column's scale in order, with any steps that no row has; or nothing."""
        if name in self.plan.orders:
            if len(on_scale(values, self.plan.orders[name])) < min(2, len(values)):
                raise ValueError(
                    f"{option('order')} lists {listing(self.plan.orders[name])} for column "
                    f"{name!r}, but its levels are {listing(values)}."
                )
            return spelt_as(values, self.plan.orders[name])
        if len(values) > MOST_LEVELS:
            return []
        if given := [k for k, scale in enumerate(self.plan.scales) if given_scale(values, scale)]:
            self._used_scales.update(given)
            return spelt_as(values, self.plan.scales[given[0]])
        if is_ordered:
            return list(column.values)
        if "order" not in self.plan.guesses or not any(isinstance(v, str) for v in values):
            return []
        usual = usual_scale(values) or []
        if usual and usual + off_scale(values, usual) != sort_labels(values):
            self._guessed[tuple(usual)].append(name)
        return usual

    def _binned(self, rule: Rule, column: Column) -> tuple[Rule, dict[Any, float]]:
        numbers, weights = as_numbers(column, rule.name), self._sizes(column)
        _, bounds = find_cuts(numbers, self.plan.bins[rule.name], rule.name, weights)
        labels, known = bin_labels(bounds), ~np.isnan(numbers)
        sizes = np.bincount(bin_codes(numbers[known], bounds), weights[known], len(labels)).tolist()
        if len(labels) < self.plan.bins[rule.name]:
            self._remarks.append((rule.name, f"its values allow only {len(labels)} bins."))
        return replace(rule, cuts=bounds.tolist()), dict(zip(labels, sizes, strict=True))

    def _split(self, rule: Rule, shares: dict[Any, float]) -> Rule:
        assert rule.separator is not None
        options = find_options(shares, rule.separator)
        known, ticks = set(options), dict.fromkeys(options, 0.0)
        for cell, share in zip(ticked(shares, rule.separator, known), shares.values(), strict=True):
            for found in cell & known:
                ticks[found] += share
        pools = self._pools(rule.name, [], ticks)
        options = _after(pools, options)
        if not 0 < len(options) <= MOST_LEVELS:
            raise ValueError(
                f"Column {rule.name!r} has {len(options):,} options when it is split at "
                f"{rule.separator!r}, so it is no list of ticks; leave it out."
            )
        if not self.plan.splits.get(rule.name):
            remark = f"each of {listing(options, 5)} is a yes/no variable; a blank ticks none."
            self._remarks.append(
                (rule.name, f"lists are split at {rule.separator!r}, and {remark}")
            )
        return replace(rule, options=options, pools=pools)

    def _pools(self, name: Any, ranked: list[Any], shares: dict[Any, float]) -> list[list[Any]]:
        """Return the joined levels: neighbours on the scale, and the rare ones off it together."""
        least = self.plan.pool_rare
        if not least:
            return []
        is_measured = not are_whole(np.array([v for v in shares if isinstance(v, float)]))
        all_rare = rare_levels(shares, least) == list(shares)
        if not ranked and len(shares) > FEW_LEVELS and (is_measured or all_rare):
            self._remarks.append((name, f"the {len(shares):,} values are too scattered to pool."))
            return []
        pools = [[run_label(run), *run] for run in neighbour_pools(ranked, shares, least)]
        steps = set(ranked)
        rare = rare_levels({k: v for k, v in shares.items() if k not in steps}, least)
        if len(rare) > 1:
            pools.append([RARE, *rare])
        for label, *members in pools:
            self._remarks.append((name, f"{listing(members, 5)} are joined as {label!r}."))
        if rare and rare_levels({RARE: sum(shares[level] for level in rare)}, least):
            remark = (
                f"{RARE if len(rare) > 1 else rare[0]!r} is still rare, with no other rare level "
                f"to join; {option('exclude')} keeps it from making an axis."
            )
            self._remarks.append((name, remark))
        return pools


def _after(pools: list[list[Any]], levels: list[Any]) -> list[Any]:
    """Return the levels with each pool in the place of its members; the rare ones come last."""
    pool_of = {member: label for label, *members in pools for member in members}
    pooled = dict.fromkeys(pool_of.get(level, level) for level in levels)
    return sorted(pooled, key=lambda level: level == RARE)
