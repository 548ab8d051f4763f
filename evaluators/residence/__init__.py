"""Lines in slots whose parts must wait at least, or may wait at most, a given time (Wang and Ju, 2021)."""
