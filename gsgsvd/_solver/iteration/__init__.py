"""Algorithm 1: where it starts, how it alternates, and what speeds it up."""
