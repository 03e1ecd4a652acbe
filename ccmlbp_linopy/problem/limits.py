"""Sizes past which input is refused at once, before it can exhaust time or memory."""

MAX_FILE_BYTES = 100 * 2**20
MAX_ITEMS = 2_000_000
MAX_BIN_TYPES = 200_000
MAX_LEVELS = 50
MAX_CONFLICTS = 2_000_000
MAX_DECIMAL_PLACES = 18
MAX_AMOUNT = 10**18

# In whole multiples of the finest unit. Loads are added up in 64-bit integers, costs also in the
# solvers' doubles.
MAX_TOTAL_SIZE = 2**61
MAX_TOTAL_COST = 2**53
