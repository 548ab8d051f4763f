"""Jams, breakdowns and conveyors, on a synthetic bottling line."""
