"""Grids of settings, and stacks of tables: cut into batches, fitted and ranked."""
