"""From a stop log to a costed plan, on a synthetic line."""
