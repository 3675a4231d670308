"""Answers recoded before an analysis."""
