"""What each yearly column holds, by its name and its values."""
