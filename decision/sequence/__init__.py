"""`optimize_sequence`: the best repeating order to build in."""
