"""The series-parallel line of Li and Li: its published figures, and where to add a machine."""
