"""From components to conclusions: what describes them, and a typology of the rows."""
