"""Speed, memory and accuracy, each measured beside its baseline. Run them as `python -m benchmarks.NAME`."""
