"""The batched solver. It knows arrays and operators, but no frames, labels or estimators."""
