"""Year classes and a biomass budget from survey numbers at length (Sunnanå 2005)."""
