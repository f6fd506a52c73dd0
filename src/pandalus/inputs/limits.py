"""Limits on the size of an input, well above real use, so that a slip is refused quickly."""

MAX_CHAINS = 64
MAX_DRAWS = 200_000  # over all chains
MAX_PROJECTION_YEARS = 100

MAX_FILE_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 50_000_000  # a workbook is a zip archive
MAX_ROWS = 200_000
MAX_COLUMNS = 2_000
MAX_CELLS = 2_000_000
MAX_NAME_LENGTH = 200

MAX_YEARS = 1_000  # from the first year to the last
MAX_SERIES = 100  # indices, or sources of length samples
MAX_LENGTH_CLASSES = 500  # in a table; the length model pools them into at most 100 of its own
