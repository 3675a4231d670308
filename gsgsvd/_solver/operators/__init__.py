"""Tables as two products, and their plain SVD."""
