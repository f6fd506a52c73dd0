"""Seasonal sex-structured model for a stock that changes sex (Drouineau et al. 2012)."""
