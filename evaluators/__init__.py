"""What will this line do? The model families, and the core that they share."""
