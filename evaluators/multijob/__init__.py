"""Mixed-model serial lines, after Alavian, Denno and Meerkov."""
