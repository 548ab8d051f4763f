"""`optimize`: the best values for any keys of a line."""
