"""The largest inputs accepted. Each is far above real use; past it, input is refused at once."""

MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000
MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_WORKBOOK_BYTES = 512 * 2**20
MAX_SETTINGS_BYTES = 2**20
MAX_ZONE_DEPTH = 50
MAX_CLOCK_ROUNDS = 10_000
MAX_SWEEP_VARIANTS = 1_000_000
MAX_MAGNITUDE = 1e12
"""Beyond this a float can no longer hold a number to the third decimal."""
