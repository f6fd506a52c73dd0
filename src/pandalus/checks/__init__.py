"""Model checks, comparison of runs, and batches of fits."""
