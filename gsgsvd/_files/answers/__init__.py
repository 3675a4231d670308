"""Columns of answers: their levels, and what a survey tool adds to them."""
