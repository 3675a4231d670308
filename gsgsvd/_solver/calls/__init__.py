"""The public functions on a plain table."""
