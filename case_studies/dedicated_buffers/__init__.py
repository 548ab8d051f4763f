"""A buffer for each product: the best policy, and what a place is worth."""
