"""A refit's components, measured on the cases that had no say in them.

Each test is of a sum over cases whose mean is 0 if the answers, or the classes, are shuffled. Its
variance is taken both under that shuffle and from the cases as they are, and the larger is used.
The first guards against rare levels; the second against weights that go with the answers, rows of
unequal size, answers that are missing together, and the spread that other components bring.
"""
