"""Tables in every supported format."""

from pathlib import Path
from typing import Any


# For the commands that are not yet in `commands`.
def has_format(path: Path) -> bool:
    return path.name.lower().endswith((".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet"))


def __getattr__(name: str) -> Any:
    if name not in ("write_table", "parts_of", "split_files"):
        raise AttributeError(name)
    from importlib import import_module

    return getattr(import_module("newsvendor_cli.write.tables"), name)
