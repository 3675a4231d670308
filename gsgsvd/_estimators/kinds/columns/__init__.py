"""What the columns of a table can be."""
