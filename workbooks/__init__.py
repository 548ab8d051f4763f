"""Sheets in, sheets out: reading what users store, writing reports, and the Excel add-in."""
