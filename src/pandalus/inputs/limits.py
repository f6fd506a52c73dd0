"""Limits on the size of an input, well above real use, so that a slip is refused quickly."""

MAX_CHAINS = 64
MAX_DRAWS = 200_000  # over all chains
