"""Fitted projections as PyTorch modules. Importing this module imports PyTorch."""

from typing import Any

import torch
from torch import Tensor, nn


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
        counts = counts.to(self.weight.dtype) * self.used
        totals = counts.sum(-1, keepdim=True)
        filled = totals != 0
        return (counts / torch.where(filled, totals, 1.0)) @ self.weight + self.bias * filled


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
        return rows.to(self.weight.dtype) @ self.weight + self.bias


class AnswerProjection(IndicatorProjection):
    """Maps rows of numeric answers, (..., variables), to scores. NaN is a missing answer."""

    variable_of: Tensor
    values: Tensor
    is_gap: Tensor

    def __init__(self, weight: Tensor, bias: Tensor, strict: bool, **levels: Any) -> None:
        super().__init__(weight, bias)
        self.strict, self.n_variables = strict, int(levels["variable_of"].max()) + 1
        for name, tensor in levels.items():
            self.register_buffer(name, tensor)

    def forward(self, rows: Tensor) -> Tensor:
        """Return the scores of each row of answers."""
        if rows.shape[-1] != self.n_variables:
            raise ValueError(f"Expected {self.n_variables} variables, got {rows.shape[-1]}.")
        answers = rows.index_select(-1, self.variable_of)
        values = self.values.to(answers.dtype) if answers.is_floating_point() else self.values
        marks = torch.where(self.is_gap, answers != answers, answers == values)
        if self.strict:
            known = (marks.sum(-1) == self.n_variables).all()
            if torch.compiler.is_compiling():
                # A graph cannot branch on data. It fails on an index out of range instead.
                index = (~known).long().reshape(1)
                return super().forward(marks) + self.bias.new_zeros(1).index_select(0, index)
            if not known:
                raise ValueError("An answer is not among the fitted levels; see handle_unknown.")
        return super().forward(marks)
