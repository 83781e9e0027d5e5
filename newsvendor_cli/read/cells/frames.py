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
    from pyarrow import dataset, parquet

    try:
        if isinstance(stored, bytes):
            file = parquet.ParquetFile(pa.BufferReader(stored))
            check_size(source, file.metadata.num_rows, file.metadata.num_columns)
            frame = pd.read_parquet(pa.BufferReader(stored), dtype_backend="pyarrow")
        else:
            named = _partition_keys(stored, source)
            parts = list(dataset.dataset(stored.absolute()).get_fragments())
            if not parts:
                raise InputError(f"{source} is a folder. Give the name of a file in it.")
            # One part may hold whole numbers where another has fractions.
            schemas = [part.physical_schema for part in parts]
            own = pa.unify_schemas(schemas, promote_options="permissive")
            # Folders' names are text, so that `sku=007` keeps its zeros. Polars writes the key in
            # each part too, and then the folders add nothing.
            keys = pa.schema((key, pa.string()) for key in named if key not in own.names)
            check_size(source, sum(part.count_rows() for part in parts), len(own) + len(keys))
            frame = pd.read_parquet(
                stored.absolute(),
                partitioning=dataset.partitioning(keys, flavor="hive") if keys else None,
                schema=pa.unify_schemas([own, keys]),
                dtype_backend="pyarrow",
            )
        pa.Table.from_pandas(frame).validate(full=True)  # reading does not check the text
        return read_frame(frame, source)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError) as error:
        if isinstance(stored, Path):
            raise InputError(
                f"{source} is a folder, and its files are not one table in Parquet. "
                "Give the name of a file in it."
            ) from error
        raise InputError(f"{source} holds damaged Parquet. Export or copy it again.") from error


def _partition_keys(path: Path, source: str) -> list[str]:
    """Give the column that each level of subfolders stands for.

    Other subfolders are refused, as their rows would be added up with nothing to tell them apart.
    """
    if (path / "_delta_log").exists():
        raise InputError(f"{source} is a Delta table, which keeps old rows too. Export it first.")
    folders = sorted(each for each in path.glob("[!._]*") if each.is_dir())
    if others := [folder.name for folder in folders if "=" not in folder.name]:
        raise InputError(
            f"{source} is a folder. Give the name of a file in it: "
            f"{quoted(others[0])} is no part of a Parquet table."
        )
    if not folders:
        return []
    return [unquote(folders[0].name.partition("=")[0]), *_partition_keys(folders[0], source)]
