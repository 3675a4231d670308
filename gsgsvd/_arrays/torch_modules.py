"""Fitted projections as PyTorch modules. Importing this module imports PyTorch."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from .torch_operations import short_product


class Projection(nn.Module):
    """Maps rows to scores by `weight`, which is (features, components), and `bias`.

    The two keep the fit's precision until the module is cast. Rows of floats get scores of their
    own type, unless the module was cast to a coarser one. Other rows get the module's type.
    """

    weight: Tensor
    bias: Tensor
    like: Tensor  # empty, and of the module's type
    kept: Tensor | None  # 1 for each weight that may be trained

    def __init__(self, weight: Tensor, bias: Tensor, names: Sequence[Any]) -> None:
        super().__init__()
        self.names = list(names)  # of the input's columns
        self.register_buffer("weight", weight)
        self.register_buffer("bias", bias)
        self.register_buffer("like", torch.empty(0, device=weight.device), persistent=False)
        self.register_buffer("kept", None)

    def make_trainable(self) -> None:
        """Make the weights a parameter, in which those that are zero stay so."""
        weight = self.weight
        del self.weight
        self.weight = nn.Parameter(weight)
        self.kept = weight != 0

    def _columns(self, rows: Any, wanted: Sequence[int] | None = None) -> Tensor:
        """Return a dict of columns as one tensor, (..., columns)."""
        names = self.names if wanted is None else [self.names[k] for k in wanted]
        if absent := [name for name in names if name not in rows]:
            raise ValueError(f"The batch lacks the column {absent[0]!r}.")
        return torch.stack([self._column(name, rows[name]) for name in names], dim=-1)

    def _column(self, name: Any, values: Any) -> Tensor:
        return torch.as_tensor(values, device=self.weight.device)

    def _cells(self, rows: Tensor) -> Tensor:
        """Return dense rows in the type to compute in; sums would overflow half precision."""
        return _dense(rows).to(torch.promote_types(self.weight.dtype, torch.float32))

    def _times_weight(self, cells: Tensor) -> Tensor:
        weight = self.weight if self.kept is None else self.weight * self.kept
        if cells.device.type == "mps":
            return short_product(cells, weight.to(cells.dtype))
        return cells @ weight.to(cells.dtype)

    def _scores(self, values: Tensor, rows: Tensor) -> Tensor:
        if not rows.is_floating_point():
            return values.to(self.like.dtype)
        return values.to(rows.dtype if rows.itemsize < self.weight.itemsize else self.weight.dtype)


class CountProjection(Projection):
    """Maps rows of counts, (..., columns), to scores. An empty row gets zeros."""

    used: Tensor

    def __init__(self, weight: Tensor, bias: Tensor, used: Tensor, names: Sequence[Any]) -> None:
        super().__init__(weight, bias, names)
        self.register_buffer("used", used)

    def forward(self, counts: Tensor | Mapping[Any, Any]) -> Tensor:
        """Return the scores of each row's profile."""
        rows = self._columns(counts) if isinstance(counts, Mapping) else counts
        cells = self._cells(rows) * self.used
        totals = cells.sum(-1, keepdim=True)
        filled = totals != 0
        profiles = cells / torch.where(filled, totals, 1.0)
        return self._scores(self._times_weight(profiles) + self.bias * filled, rows)


class IndicatorProjection(Projection):
    """Maps rows of a 0/1 table, (..., columns), to scores."""

    def forward(self, rows: Tensor | Mapping[Any, Any]) -> Tensor:
        """Return the scores of each row."""
        marks = self._columns(rows) if isinstance(rows, Mapping) else rows
        return self._scores(self._times_weight(self._cells(marks)) + self.bias, marks)


class AnswerProjection(Projection):
    """Maps rows of numeric answers, (..., variables), to scores. NaN is a missing answer.

    It has a row of `weight` for each level of the variables that it looks at.
    """

    variable_of: Tensor
    values: Tensor
    is_gap: Tensor

    def __init__(
        self,
        weight: Tensor,
        bias: Tensor,
        names: Sequence[Any],
        strict: bool,
        positions: Mapping[Any, Mapping[Any, int]],
        **levels: Tensor,
    ) -> None:
        super().__init__(weight, bias, names)
        self.strict = strict
        self.positions = positions  # by variable, the number that stands for each of its labels
        for name, tensor in levels.items():
            self.register_buffer(name, tensor)
        self.used = sorted(set(self.variable_of.tolist()))

    def forward(self, rows: Tensor | Mapping[Any, Any]) -> Tensor:
        """Return the scores of each row of answers."""
        places = self.variable_of.long()
        if isinstance(rows, Mapping):
            rows = self._columns(rows, self.used)
            places = torch.searchsorted(places.new_tensor(self.used), places)
        elif rows.shape[-1] != len(self.names):
            raise ValueError(f"Expected {len(self.names)} variables, got {rows.shape[-1]}.")
        answers = _dense(rows).index_select(-1, places)
        if not answers.is_floating_point():
            answers = answers.long()
        # Either side may have been cast, so they are compared in the coarser type.
        values = self.values
        if kinds := [side.dtype for side in (answers, values) if side.is_floating_point()]:
            kind = kinds[-1] if kinds[-1].itemsize < kinds[0].itemsize else kinds[0]
            answers = answers.to(kind)
            values = values.to(kind)
        marks = torch.where(self.is_gap.bool(), answers != answers, answers == values)
        cells, marks = self._features(answers, marks)
        scores = self._times_weight(cells) + self.bias
        # More marks than variables mean levels that such a type cannot tell apart.
        found = marks.sum(-1)
        known = (found == len(self.used) if self.strict else found <= len(self.used)).all()
        if torch.compiler.is_compiling():
            # A graph cannot branch on data. It fails on an index out of range instead.
            scores = scores + scores.new_zeros(1).index_select(0, (~known).long().reshape(1))
        elif not known:
            raise ValueError(
                "An answer is not among the fitted levels (see handle_unknown), or the type "
                f"{answers.dtype} is too coarse to tell them apart."
            )
        return self._scores(scores, rows)

    def _features(self, answers: Tensor, marks: Tensor) -> tuple[Tensor, Tensor]:
        """Return what the weights multiply, and the marks of the levels that were met."""
        return self._cells(marks), marks

    def _column(self, name: Any, values: Any) -> Tensor:
        if not isinstance(values, Tensor) and name in self.positions:
            values = [self.positions[name].get(label, -1) for label in values]
        return super()._column(name, values)

    def _load_from_state_dict(self, state: Any, prefix: str, *rest: Any) -> None:
        """Take a state that looks at other variables, as those of older releases look at all."""
        for name, buffer in self.named_buffers(recurse=False):
            stored = state.get(prefix + name)
            if stored is not None and stored.shape[1:] == buffer.shape[1:] and name != "bias":
                setattr(self, name, buffer.new_empty(stored.shape))
        super()._load_from_state_dict(state, prefix, *rest)
        self.used = sorted(set(self.variable_of.long().tolist()))


class MixedProjection(AnswerProjection):
    """The same for numbers beside categories. Gradients flow through the numbers."""

    number_rows: Tensor  # of `weight`
    means: Tensor
    inverse_deviations: Tensor
    no_answer: Tensor  # the codes that stand for a missing number

    def _features(self, answers: Tensor, marks: Tensor) -> tuple[Tensor, Tensor]:
        rows = self.number_rows.long()
        numbers = self._cells(answers.index_select(-1, rows))
        is_known = (numbers == numbers) & ~(numbers.unsqueeze(-1) == self.no_answer).any(-1)
        means = self.means.to(numbers.dtype)
        z_scores = (torch.where(is_known, numbers, means) - means) * self.inverse_deviations
        cells = self._cells(marks).index_copy(-1, rows, z_scores.to(numbers.dtype))
        return cells, marks.index_copy(-1, rows, is_known)


def _dense(rows: Tensor) -> Tensor:
    return rows if rows.layout == torch.strided else rows.to_dense()
