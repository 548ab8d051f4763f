"""Worked examples that `linewise demo` runs."""
