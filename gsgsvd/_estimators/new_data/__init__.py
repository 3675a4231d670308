"""Rows and columns that took no part in the fit."""
