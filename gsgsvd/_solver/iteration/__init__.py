"""From a start to a local maximum: the alternation, and what speeds it up."""
