"""Fit a biomass budget to survey numbers at length."""
