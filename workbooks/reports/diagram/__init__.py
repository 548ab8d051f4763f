"""The drawing of a line: what it shows, where each piece goes, and the rectangles that every writer can draw."""
