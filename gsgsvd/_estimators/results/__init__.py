"""What a fit holds, and the tables that describe it."""
