"""Doubts about data that can be analysed, but probably should not be as they stand."""
