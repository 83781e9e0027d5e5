"""A Parquet file, or a folder of them partitioned as `store=North/part-0.parquet`, as a table."""

from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.tables.frames import read_frame
from newsvendor_cli.files.tables.source import first_bytes
from newsvendor_cli.files.tables.table import Table, check_size


def is_parquet(path: Path) -> bool:
    return first_bytes(path, 5) == b"PAR1\x15"


def read_parquet(path: Path, source: str) -> Table:
    """Read a file or a folder as the DataFrame that pandas makes of it. `source` is its name."""
    from pyarrow import dataset

    try:
        # Folders' names are text, so that `sku=007` keeps its zeros.
        keys = pa.schema((key, pa.string()) for key in _partition_keys(path, source))
        partitioning = dataset.partitioning(keys, flavor="hive") if keys else None
        stored = dataset.dataset(path.absolute(), partitioning=partitioning)
        if not stored.files:
            raise InputError(f"{source} is a folder. Give the name of a file in it.")
        # One part may hold whole numbers where another has fractions.
        schemas = [part.physical_schema for part in stored.get_fragments()]
        schema = pa.unify_schemas([*schemas, keys], promote_options="permissive")
        check_size(source, stored.count_rows(), len(schema))
        frame = pd.read_parquet(
            path.absolute(), partitioning=partitioning, schema=schema, dtype_backend="pyarrow"
        )
        pa.Table.from_pandas(frame).validate(full=True)  # reading does not check the text
        return read_frame(frame, source)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError) as error:
        if path.is_dir():
            raise InputError(
                f"{source} is a folder, and its files are not one table in Parquet. "
                "Give the name of a file in it."
            ) from error
        raise InputError(f"{source} holds damaged Parquet. Export or copy it again.") from error


def _partition_keys(path: Path, source: str) -> list[str]:
    """Give the column that each level of subfolders stands for. A file has none.

    Other subfolders are refused, as their rows would be added up with nothing to tell them apart.
    """
    if not path.is_dir():
        return []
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
