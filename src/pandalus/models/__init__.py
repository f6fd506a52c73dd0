"""The model interface, and a folder for each model."""
