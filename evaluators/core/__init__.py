"""What every model family shares: lines, results, reports, errors, kernels and the stopping rule."""
