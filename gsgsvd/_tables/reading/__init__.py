"""From what a user passes to a sample: frames, classes, weights and chunks."""
