"""Bernoulli machines with one buffer for each product, and a rule that picks the next product."""
