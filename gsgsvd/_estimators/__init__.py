"""The scikit-learn estimators, their diagnostics and the bootstrap."""
