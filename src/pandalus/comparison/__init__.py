"""Runs side by side, and their risks pooled."""
