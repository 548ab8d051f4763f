"""Build sequences: which lines take one, and a model quick enough to judge tens of thousands."""
