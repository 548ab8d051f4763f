"""Series-parallel lines with rejects, lots and setups, after Li and Li."""
