"""How much irobust agrees to read. Each limit is far above any real catalogue."""

from irobust.errors import InputError

MAX_BYTES = 2**30  # of one file, before and after decompression
MAX_MATRIX_BYTES = 2**32  # of a matrix in text, which is parsed a block at a time
MAX_ROWS = 5_000_000  # lines of a text file, rows of any other table
MAX_COLUMNS = 2_000
MAX_LINE = 100_000  # characters in one line of a table
MAX_CELLS = 100_000_000
MAX_TEXT = 250_000_000  # rows times the longest cell, in one column of text
MAX_MATRIX = 10_000  # rows of a covariance matrix


def check(count: float, limit: int, what: str = "rows") -> None:
    """Refuse a table or a matrix that has too many of something."""
    if count > limit:
        raise InputError(f"it has {count:,.0f} {what}, and the limit is {limit:,}")


def check_table(rows: int, columns: int) -> None:
    check(rows, MAX_ROWS)
    check(columns, MAX_COLUMNS, "columns")
    check(rows * columns, MAX_CELLS, "cells")


def check_matrix(rows: float) -> None:
    check(rows, MAX_MATRIX)
