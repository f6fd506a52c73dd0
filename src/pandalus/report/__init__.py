"""The figures that every model shares, and the HTML page."""
