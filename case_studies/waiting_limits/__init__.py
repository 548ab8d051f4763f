"""Parts that expire, on the eight-machine line of Wang and Ju (2021)."""
