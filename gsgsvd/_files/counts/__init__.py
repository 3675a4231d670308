"""Tables of counts: their numbers, labels and totals, and those that must first be crossed."""
