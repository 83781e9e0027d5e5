"""How large an input may be. docs/files.md states the same figures."""

from newsvendor_cli.errors import InputError

MEGABYTE = 2**20

FILE_BYTES = 8192 * MEGABYTE
WORKBOOK_BYTES = 2048 * MEGABYTE
"""What an xlsx file may unpack to."""
FREELY_UNPACKED_BYTES = 256 * MEGABYTE
UNPACKING_RATIO = 200
"""Beyond FREELY_UNPACKED_BYTES, how many times its own size a file may unpack to."""
LINE_BYTES = 4 * MEGABYTE
ROWS = 200_000_000
COLUMNS = 100_000
CELLS = 1_000_000_000
SHEET_CELLS = 100_000_000
PERIODS = 40_000
ITEM_PERIODS = 500_000_000
QUANTITY = 1e15
CELLS_AT_ONCE = 100_000
"""So many cells are worked on at a time, since they stay in the processor's cache."""


def unpacked_bytes(packed: int, most: int = FILE_BYTES) -> int:
    """The most that a compressed file of this size may unpack to."""
    return min(most, max(FREELY_UNPACKED_BYTES, packed * UNPACKING_RATIO))


def too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name} holds more than {most // MEGABYTE:,} MB of data, the limit for this file. "
        "Save it as plain CSV or Parquet, or split it by item."
    )


def check_size(source: str, rows: int, columns: int) -> None:
    sizes = [(columns, COLUMNS, "columns"), (rows, ROWS, "rows")]
    for size, most, what in [*sizes, (rows * columns, CELLS, "cells")]:
        if size > most:
            raise InputError(f"{source} has more than {most:,} {what}. Split it by item.")
