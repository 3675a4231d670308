"""Tables as the solver sees them, which are never written out if they are large."""
