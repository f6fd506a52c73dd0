"""Projections, harvest rules and the risk that each catch carries."""
