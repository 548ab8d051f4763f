"""A capacity plan for two synthetic plants."""
