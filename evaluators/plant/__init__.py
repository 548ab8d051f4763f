"""A line in plant terms: simulated in general, and by a family's methods where they fit."""
