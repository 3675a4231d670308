"""Resampling: what is stable, and what is more than chance."""
