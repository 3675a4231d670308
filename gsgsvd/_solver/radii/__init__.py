"""Radii: given, or found for a count of groups or for the signal."""
