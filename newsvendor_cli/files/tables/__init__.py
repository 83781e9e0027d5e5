"""Tables in every supported format: bytes to cells in `read`, and frames to files here.

Importing this package loads no table library.
"""

from __future__ import annotations

import gzip
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from newsvendor_cli.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_MOST_PARTS = 2000


def has_format(path: Path) -> bool:
    packed = path.suffix.lower() == ".gz"
    return _extension(path) in (*_SEPARATORS, *(() if packed else (".xlsx", ".parquet")))


def check_format(path: Path | None) -> None:
    """Refuse an extension that names no supported format. A device or a pipe gets CSV."""
    if path is None or (path.exists() and not path.is_file()):
        return
    if not has_format(path):
        raise InputError(
            f"Cannot tell which format to write to {path}. "
            "End the name in .csv, .tsv, .csv.gz, .tsv.gz, .xlsx or .parquet."
        )


def write_table(
    frame: pd.DataFrame, path: Path | None, *, bom: bool = False, totalled: Sequence[str] = ()
) -> None:
    """Write the frame without its index; with no path, as CSV on standard output.

    A workbook gets a last row with the sums of the columns that are `totalled`.
    """
    from newsvendor_cli.files.tables.write import delimited, harmless, workbook

    extension = _extension(path) if path else ".csv"
    blocks = delimited(frame, _SEPARATORS.get(extension, ","), bom=bom)
    if path is None:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(map(harmless, blocks) if sys.stdout.isatty() else blocks)
        sys.stdout.buffer.flush()
    elif extension == ".xlsx":
        path.write_bytes(workbook({"Sheet1": frame}, totalled))
    elif extension == ".parquet":
        with path.open("wb") as file:
            frame.to_parquet(file, index=False)
    elif path.suffix.lower() == ".gz":
        with path.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
            packed.writelines(blocks)
    else:
        with path.open("wb") as file:
            file.writelines(map(harmless, blocks) if file.isatty() else blocks)


def parts_of(frame: pd.DataFrame, values: pd.Series) -> dict[str, pd.DataFrame]:
    """Return the rows of each value, in the order in which the values first appear."""
    if (count := values.nunique()) > _MOST_PARTS:
        raise InputError(
            f"--split-by would make {count:,} files or sheets, and the limit is {_MOST_PARTS:,}. "
            "Split by a column with fewer values."
        )
    return dict(list(frame.groupby(values.to_numpy(), sort=False)))


def split_files(
    parts: Mapping[str, pd.DataFrame], out: Path, *, bom: bool = False, totalled: Sequence[str] = ()
) -> dict[Path, Callable[[Path], object]]:
    """Return what writes the parts: as sheets of a workbook, as files beside `out`, or in it.

    A part with no rows is left out, unless an earlier run left a file under its name. That file is
    emptied, so that an old order is not taken for a new one.
    """
    from newsvendor_cli.files.tables.names import file_names, sheet_names
    from newsvendor_cli.files.tables.write import workbook

    if _extension(out) == ".xlsx":
        named = list(zip(sheet_names(parts), parts.values(), strict=True))
        sheets = {name: part for name, part in named if len(part)} or {"Sheet1": named[0][1]}
        return {out: lambda path: path.write_bytes(workbook(sheets, totalled))}
    paths = [_path_of_part(out, name) for name in file_names(parts)]
    return {
        path: partial(write_table, part, bom=bom)
        for path, part in zip(paths, parts.values(), strict=True)
        if len(part) or path.exists()
    }


def _path_of_part(out: Path, name: str) -> Path:
    if not has_format(out):
        return out / f"{name}.csv"
    ending = "".join(out.suffixes[-2:]) if out.suffix.lower() == ".gz" else out.suffix
    return out.with_name(f"{out.name.removesuffix(ending)}-{name}{ending}")


def _extension(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
