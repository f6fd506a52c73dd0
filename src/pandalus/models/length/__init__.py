"""Length-based model (Blomstedt et al. 2015): catch, surveys and optional length samples."""
