"""What a production line will make, and what to change."""
