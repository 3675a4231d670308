"""The kinds of each part of an analysis, whose duties `fitting/parts.py` lists."""
