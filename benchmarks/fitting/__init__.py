"""The fits behind the empirical constants of `fast`, one script for each model.

    python -m benchmarks.fitting.MODEL

Each takes some minutes on one core. It prints the constants that it finds beside the shipped ones, and the errors
of both on synthetic lines that took no part in the fit. It changes no file. Its first lines say whether the shipped
constants are its own. A fit replaces them only if `benchmarks.accuracy` is no worse for it.
"""
