"""Fitted projections as PyTorch modules. Importing this module imports PyTorch."""

from typing import Any

import torch
from torch import Tensor, nn


class _Pliant(Tensor):
    """Scores in double precision that take the type of the first layer's parameters they meet.

    Whole numbers say nothing of the precision wanted. Their scores are exact, as those of
    `transform` are, and yet a layer such as `nn.Linear` takes them. Any result is a plain tensor.
    """

    @classmethod
    def __torch_function__(
        cls, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        kinds = [a.dtype for a in args if isinstance(a, nn.Parameter) and a.is_floating_point()]
        others = tuple(kind for kind in types if kind is not cls)
        if kinds:
            args = [a.to(kinds[0]) if isinstance(a, cls) else a for a in args]
        return Tensor.__torch_function__(function, others, args, kwargs)  # type: ignore[no-untyped-call]


def _widened(rows: Tensor, weight: Tensor) -> Tensor:
    """Return dense rows in the type to compute in; sums would overflow half precision."""
    rows = rows if rows.layout == torch.strided else rows.to_dense()
    return rows.to(torch.promote_types(weight.dtype, torch.float32))


def _scores(values: Tensor, rows: Tensor, weight: Tensor) -> Tensor:
    """Return scores in the coarser type of the rows and the module."""
    if rows.is_floating_point():
        return values.to(rows.dtype if rows.itemsize < weight.itemsize else weight.dtype)
    is_pliant = weight.dtype == torch.float64 and not torch.compiler.is_compiling()
    return values.as_subclass(_Pliant) if is_pliant else values.to(weight.dtype)


class CountProjection(nn.Module):
    """Maps rows of counts, (..., columns), to scores. An empty row gets zeros."""

    weight: Tensor
    bias: Tensor
    used: Tensor

    def __init__(self, weight: Tensor, bias: Tensor, used: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight)
        self.register_buffer("bias", bias)
        self.register_buffer("used", used)

    def forward(self, counts: Tensor) -> Tensor:
        """Return the scores of each row's profile."""
        cells = _widened(counts, self.weight) * self.used
        totals = cells.sum(-1, keepdim=True)
        filled = totals != 0
        profiles = cells / torch.where(filled, totals, 1.0)
        values = profiles @ self.weight.to(cells.dtype) + self.bias * filled
        return _scores(values, counts, self.weight)


class IndicatorProjection(nn.Module):
    """Maps rows of a 0/1 table, (..., columns), to scores."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight)
        self.register_buffer("bias", bias)

    def forward(self, rows: Tensor) -> Tensor:
        """Return the scores of each row."""
        return _scores(self._summed(rows), rows, self.weight)

    def _summed(self, marks: Tensor) -> Tensor:
        cells = _widened(marks, self.weight)
        return cells @ self.weight.to(cells.dtype) + self.bias


class AnswerProjection(IndicatorProjection):
    """Maps rows of numeric answers, (..., variables), to scores. NaN is a missing answer."""

    variable_of: Tensor
    values: Tensor
    is_gap: Tensor
    n_unused = 0  # variables that no score depends on

    def __init__(
        self, weight: Tensor, bias: Tensor, strict: bool, n_variables: int, **levels: Any
    ) -> None:
        super().__init__(weight, bias)
        self.strict = strict
        self.n_variables = n_variables
        self.n_unused = n_variables - levels["variable_of"].unique().numel()
        for name, tensor in levels.items():
            self.register_buffer(name, tensor)

    def forward(self, rows: Tensor) -> Tensor:
        """Return the scores of each row of answers."""
        if rows.shape[-1] != self.n_variables:
            raise ValueError(f"Expected {self.n_variables} variables, got {rows.shape[-1]}.")
        answers = rows if rows.layout == torch.strided else rows.to_dense()
        answers, values = answers.index_select(-1, self.variable_of.long()), self.values
        answers = answers if answers.is_floating_point() else answers.long()
        # Either side may have been cast, so they are compared in the coarser type.
        if kinds := [side.dtype for side in (answers, values) if side.is_floating_point()]:
            kind = kinds[-1] if kinds[-1].itemsize < kinds[0].itemsize else kinds[0]
            answers, values = answers.to(kind), values.to(kind)
        marks = torch.where(self.is_gap.bool(), answers != answers, answers == values)
        found, scores = marks.sum(-1) + self.n_unused, self._summed(marks)
        # More marks than variables mean levels that such a type cannot tell apart.
        known = (found == self.n_variables if self.strict else found <= self.n_variables).all()
        if torch.compiler.is_compiling():
            # A graph cannot branch on data. It fails on an index out of range instead.
            scores = scores + scores.new_zeros(1).index_select(0, (~known).long().reshape(1))
        elif not known:
            raise ValueError(
                "An answer is not among the fitted levels (see handle_unknown), or the type "
                f"{answers.dtype} is too coarse to tell them apart."
            )
        return _scores(scores, rows, self.weight)
