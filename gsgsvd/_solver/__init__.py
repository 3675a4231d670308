"""The batched solver. It knows arrays and operators, but no frames, labels or estimators.

Read it from `als.py`, the paper's Algorithm 1, down through `alternation.py` to `steps/`.
"""
