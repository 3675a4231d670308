"""How its components can be found."""
