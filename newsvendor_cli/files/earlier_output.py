"""Whether a file that is in the way of a result is plainly our own earlier output."""

import csv
import filecmp
import gzip
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from newsvendor_cli.files.provenance import digest
from newsvendor_cli.files.tables import has_format

_LONGEST_LINE = 65_536


def not_ours(drafts: Mapping[Path, Path], recorded: Mapping[Path, str | None]) -> list[Path]:
    """Give the paths at which a file already stands that we did not plainly write.

    `drafts` has the new content for each path, and `recorded` the hashes in an earlier run.yaml.
    A file that is recorded is ours if it has not changed since. Where there is no record, as
    for `--split-by`, a table is ours if it has our columns. Any other file is then ours if it
    stands beside such a table and opens as the new one does.
    """
    in_the_way = [path for path in drafts if path.is_file() and path.stat().st_size]
    unrecorded = [path for path in in_the_way if path not in recorded]
    our_tables = {
        path for path in unrecorded if has_format(path) and _has_our_columns(path, drafts[path])
    }

    def is_ours(path: Path) -> bool:
        if path in our_tables or filecmp.cmp(path, drafts[path], shallow=False):
            return True
        if path in recorded:
            return digest(path) == recorded[path]
        is_companion = bool(our_tables) and not has_format(path)
        return is_companion and _first_line(path) == _first_line(drafts[path])

    return [path for path in in_the_way if not is_ours(path)]


def _has_our_columns(path: Path, draft: Path) -> bool:
    """Say whether a table has most of the draft's columns, in their order, and no others.

    It may lack some, since releases and settings add columns.
    """
    old, new = _columns(path), _columns(draft)
    return len(old) > len(new) / 2 and old == [name for name in new if name in old]


def _columns(path: Path) -> list[str]:
    """Give the header of a table in the format that its name says; none if it is not that."""
    name = path.name.lower()
    with suppress(OSError, ValueError, EOFError, csv.Error, zlib.error):
        if name.endswith(".parquet"):
            from pyarrow.parquet import read_schema

            return list(read_schema(path).names)
        separator = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
        return next(csv.reader([_first_line(path).decode("utf-8-sig")], delimiter=separator))
    return []


def _first_line(path: Path) -> bytes:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        return file.readline(_LONGEST_LINE)
