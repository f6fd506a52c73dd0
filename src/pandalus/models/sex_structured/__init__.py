"""Fit a seasonal model to a stock that changes sex."""
