"""A frame as lines of UTF-8 text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.files.tables.column import as_text
from newsvendor_cli.files.tables.formulas import guard
from newsvendor_cli.files.tables.frames import arrow_array

_BLOCK_ROWS = 65_536


def delimited(frame: pd.DataFrame, separator: str) -> Iterator[bytes]:
    """The header, then the rows in blocks. Only text that needs quotes gets them."""
    yield _lines([pa.array([str(name)]) for name in frame.columns], separator)
    columns = [arrow_array(series) for _, series in frame.items()]
    for start in range(0, len(frame), _BLOCK_ROWS):
        yield _lines([column.slice(start, _BLOCK_ROWS) for column in columns], separator)


def _lines(columns: list[pa.Array], separator: str) -> bytes:
    cells = [_cells(column, separator) for column in columns]
    lines = pc.binary_join_element_wise(*cells, separator)
    whole = pa.ListArray.from_arrays(np.array([0, len(lines)], dtype=np.int32), lines)
    return pc.binary_join(whole, "\n")[0].as_buffer().to_pybytes() + b"\n"


def _cells(column: pa.Array, separator: str) -> pa.Array:
    text = as_text(column).cast(pa.string())
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return text
    text = guard(text)
    # A spreadsheet set to another separator would split an unquoted cell into two.
    awkward = pc.match_substring_regex(text, f'["\\r\\n\\t;{separator}]')
    if not pc.any(awkward).as_py():
        return text
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(awkward, quoted, text)
