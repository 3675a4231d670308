"""The formats of files: each gives the names of its columns, and frames of tidied cells."""
