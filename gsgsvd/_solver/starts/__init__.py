"""Where the iterations begin, and the search among starts for a higher maximum."""
