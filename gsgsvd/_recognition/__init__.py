"""What a label, a column or a line of counts is, judged from the data alone.

This layer only weighs the evidence. What follows from it is decided above: the reader of files
sets a column aside, a fit warns of it, and the report names it.
"""
