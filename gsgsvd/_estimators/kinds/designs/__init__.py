"""What its rows can be."""
