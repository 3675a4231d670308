"""Answers recoded before an analysis: scales, bins, tick lists, rare levels and names."""
