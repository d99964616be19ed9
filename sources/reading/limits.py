"""Bounds on what is read, each well above any real file. Past one, the file is refused before memory runs out."""

MAX_UNPACKED_BYTES = 8 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_WHOLE_BYTES = 2**28
MAX_WORKBOOK_CELLS = 50_000_000
MAX_LINE_BYTES = 2**20
MAX_LINES = 30_000_000
MAX_COLUMNS = 20_000
MAX_RAGGED_ROWS = 200_000
MAX_SPAN_DAYS = 40 * 366
MAX_COUNT = 10**12
