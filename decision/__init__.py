"""What should we change? One module for each question, and one that owns Optuna."""
