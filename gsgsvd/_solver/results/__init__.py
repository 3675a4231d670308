"""What a fit or a sweep returns."""
