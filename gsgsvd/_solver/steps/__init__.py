"""One step: from a target to the best vector that meets its constraints."""
