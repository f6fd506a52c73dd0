"""Fit a stock that stays at one level."""
