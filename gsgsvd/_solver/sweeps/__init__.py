"""Grids of settings, cut into batches and run."""
