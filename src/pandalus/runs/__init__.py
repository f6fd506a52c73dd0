"""A fitted run: its summaries, and its folder on disk."""
