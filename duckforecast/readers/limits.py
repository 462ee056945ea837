"""How much the reader takes on."""

MAX_BYTES = 100_000_000  # Of all the files of one call.
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
TOO_LARGE = f"past the limit of {MAX_BYTES // 10**6} MB for one call; split it, or read a plain table with read_csv"
