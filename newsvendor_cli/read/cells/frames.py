"""A DataFrame, a Parquet file, or a folder such as `store=North/part-0.parquet`, as a table."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    cell_text,
    check_size,
    from_arrow,
    from_cells,
)


def read_frame(frame: pd.DataFrame, source: str) -> Table:
    """An index counts as columns, unless it only numbers the rows. Rows count from 1."""
    check_size(source, *frame.shape)
    index, headers = frame.index, frame.columns
    levels = [] if isinstance(index, pd.RangeIndex) and index.name is None else index.names
    columns = [
        _column(cell_text(name), index.get_level_values(level).to_series())
        for level, name in enumerate(levels)
        if name is None or name not in headers
    ]
    # pivot_table puts the name of its values above every column.
    varied = [i for i in range(headers.nlevels) if headers.unique(i).size > 1] or [-1]
    for header, series in frame.items():
        parts = [header[i] for i in varied] if isinstance(headers, pd.MultiIndex) else [header]
        columns.append(_column(" ".join(map(cell_text, parts)), series))
    return Table(source, tuple(columns), np.arange(len(frame)) + 1)


def arrow_array(series: pd.Series) -> pa.Array:
    """NaN and None become null; a mix of types becomes text."""
    with suppress(pa.ArrowException, OverflowError):
        return _plain(pa.array(series, from_pandas=True))
    return pa.array(map(cell_text, _cells(series)), pa.large_string())


def _column(name: str, series: pd.Series) -> Column:
    with suppress(pa.ArrowException, OverflowError):
        array = _plain(pa.array(series, from_pandas=True))
        return from_arrow(name, pa.nulls(len(array), "str") if array.type.num_fields else array)
    return from_cells(name, _cells(series))


def _plain(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of text, numbers or local times."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        codes, values = pd.factorize(array.to_pandas(), use_na_sentinel=False)
        if isinstance(values, pd.PeriodIndex) and re.match("Q-(?!DEC)", values.freqstr):
            values = values.asfreq("M", "start")  # a fiscal 2024Q1 is not the calendar's
        return pa.array(map(cell_text, _cells(values.to_series())), pa.string()).take(codes)
    if pa.types.is_timestamp(kind):
        array = pc.local_timestamp(array) if kind.tz else array
    elif pa.types.is_decimal(kind) or kind in (pa.float16(), pa.float32()):
        # By way of text, so that a single-precision 0.1 is still 0.1.
        wide = array.cast(pa.float32()) if kind == pa.float16() else array
        text = wide.cast(pa.large_string())
        array = text.cast(pa.float64())
        if pa.types.is_decimal(kind) and (pc.max(pc.abs(array)).as_py() or 0) > limits.QUANTITY:
            array = pc.replace_substring_regex(text, r"\.0+$", "")  # codes too long for a float
    elif not (pa.types.is_integer(kind) or kind == pa.float64() or pa.types.is_nested(kind)):
        array = array.cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _cells(series: pd.Series) -> list[object]:
    cells = series.astype(object).where(series.notna(), "")
    return [cell if isinstance(cell, str | int | float) else cell_text(cell) for cell in cells]


def read_parquet(stored: bytes | Path, source: str) -> Table:
    """Read a file's content, or a folder, as the DataFrame that pandas makes of it."""
    from pyarrow import parquet

    pd.io.parquet.get_engine("pyarrow")  # which teaches Arrow the type of pandas' periods
    problem = "holds damaged Parquet. Export or copy it again"
    if isinstance(stored, Path):
        problem = "is a folder, and its files are not one table in Parquet. Name a file in it"
    try:
        parts = (
            _parts(stored, source) if isinstance(stored, Path) else {pa.BufferReader(stored): {}}
        )
        tables, rows = [], 0
        for part, keys in parts.items():
            with parquet.ParquetFile(part) as file:
                rows += file.metadata.num_rows
                check_size(source, rows, file.metadata.num_columns)
                table = file.read()
            # Polars writes the key in each part too. Else it is text, so `007` keeps its zeros.
            for name in [key for key in keys if key not in table.column_names]:
                table = table.append_column(name, pa.repeat(keys[name], len(table)))
            tables.append(table)
        # One part may hold whole numbers where another has fractions.
        table = pa.concat_tables(tables, promote_options="permissive")
        table.validate(full=True)  # reading does not check the text
        return read_frame(table.to_pandas(types_mapper=pd.ArrowDtype), source)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError) as error:
        raise InputError(f"{source} {problem}.") from error


def _parts(folder: Path, source: str) -> dict[Path, dict[str, str]]:
    """Return each file of a folder, with the columns that its subfolders stand for.

    Other subfolders are refused, as their rows would be added up with nothing to tell them apart.
    """
    if (folder / "_delta_log").exists():
        raise InputError(f"{source} is a Delta table, which keeps old rows too. Export it first.")
    parts: dict[Path, dict[str, str]] = {}
    for path in sorted(folder.glob("[!._]*")):
        name, sign, value = map(unquote, path.name.partition("="))
        if not path.is_dir():
            parts[path] = {}
        elif sign:
            value = value.replace("__HIVE_DEFAULT_PARTITION__", "")  # which stands for a blank
            parts |= {file: {name: value} | keys for file, keys in _parts(path, source).items()}
        else:
            problem = f"{quoted(name)} is no part of a Parquet table"
            raise InputError(f"{source} is a folder, and {problem}. Name a file in it.")
    return parts
