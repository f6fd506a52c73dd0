"""Fit a length-based model to catch, surveys and length samples."""
