"""Writing files whole or not at all: saved models, which it also loads, and tables."""
