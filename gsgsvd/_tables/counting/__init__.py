"""From a sample to a table: margins, weights, and tallies that can be merged."""
