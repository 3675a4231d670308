"""Wide tables of codes, which are read a block of variables at a time and never whole."""
