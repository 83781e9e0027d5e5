"""A table as CSV, TSV, Parquet or a workbook, whole or split into parts."""

import codecs
import gzip
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells.delimited import FORMULA
from newsvendor_cli.read.cells.files import arrow_array
from newsvendor_cli.read.cells.table import as_text
from newsvendor_cli.write.atomic import ending_of

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_BLOCK_ROWS = 16_384
_MOST_PARTS = 2000
_BLANK = "blank"
_FILE_BYTES = 80
_SHEET_BYTES = 62  # Excel's 31 units of UTF-16
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)


class Sheets(NamedTuple):
    """The tables of a workbook, and the columns that each adds up in a last row."""

    frames: Mapping[str, pd.DataFrame]
    totalled: Sequence[str] = ()


def write_table(table: pd.DataFrame | Sheets, path: Path | None, *, bom: bool = False) -> None:
    """Write the table without its index; with no path, as CSV on standard output."""
    ending = ending_of(path).lower() if path else ".csv"
    if path and ending == ".xlsx":
        from newsvendor_cli.write.workbook import workbook

        sheets = table if isinstance(table, Sheets) else Sheets({"Sheet1": table})
        path.write_bytes(workbook(*sheets))
        return
    assert not isinstance(table, Sheets)
    blocks = _delimited(table, "\t" if ending.startswith(".tsv") else ",", bom=bom)
    if path is None:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(map(_harmless, blocks) if sys.stdout.isatty() else blocks)
        sys.stdout.buffer.flush()
        return
    with path.open("wb") as file:
        if ending == ".parquet":
            table.to_parquet(file, index=False)
        elif ending.endswith(".gz"):
            with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                packed.writelines(blocks)
        else:
            file.writelines(map(_harmless, blocks) if file.isatty() else blocks)


def parts_of(frame: pd.DataFrame, values: pd.Series) -> dict[str, pd.DataFrame]:
    """Return the rows of each value, in the order in which the values first appear."""
    if (count := values.nunique()) > _MOST_PARTS:
        raise InputError(
            f"--split-by would make {count:,} files or sheets, and the limit is {_MOST_PARTS:,}. "
            "Split by a column with fewer values."
        )
    return dict(list(frame.groupby(values.to_numpy(), sort=False)))


def table_files(
    out: Path,
    frame: pd.DataFrame,
    parts: Mapping[str, pd.DataFrame] | None,
    totalled: Sequence[str],
) -> dict[Path, pd.DataFrame | Sheets]:
    """Place the frame at `out`, or else its `parts`: as sheets, as files beside `out`, or in it.

    A part with no rows is left out, unless an earlier run left a file under its name. That file is
    emptied, so that an old order is not taken for a new one.
    """
    ending = ending_of(out)
    if ending.lower() == ".xlsx" and (parts or totalled):
        named = zip(sheet_names(parts), parts.values(), strict=True) if parts else ()
        sheets = {name: part for name, part in named if len(part)}
        return {out: Sheets(sheets or {"Sheet1": frame}, totalled)}
    if parts is None:
        return {out: frame}
    paths = [out / f"{name}.csv" for name in file_names(parts)]
    if ending and not out.is_dir():
        stem = out.name.removesuffix(ending)
        paths = [out.with_name(f"{stem}-{path.stem}{ending}") for path in paths]
    placed = zip(paths, parts.values(), strict=True)
    return {path: part for path, part in placed if len(part) or path.exists()}


def _delimited(frame: pd.DataFrame, separator: str, *, bom: bool = False) -> Iterator[bytes]:
    """The header, then the rows in blocks. Only text that needs quotes gets them."""
    header = _lines([pa.array([str(name)]) for name in frame.columns], separator)
    yield codecs.BOM_UTF8 + header if bom else header
    columns = [arrow_array(series) for _, series in frame.items()]
    starts = range(0, len(frame), _BLOCK_ROWS)
    blocks = ([column.slice(start, _BLOCK_ROWS) for column in columns] for start in starts)
    with ThreadPoolExecutor(cores := pa.cpu_count()) as threads:
        while some := [*islice(blocks, 4 * cores)]:  # so that a slow reader lets none pile up
            yield from threads.map(_lines, some, repeat(separator))


def _harmless(block: bytes) -> bytes:
    """Whole lines of text, with what a terminal would obey spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], block.decode()).encode()


def _lines(columns: list[pa.Array], separator: str) -> bytes:
    cells = [_cells(column, separator) for column in columns]
    lines = pc.binary_join_element_wise(*cells, separator)
    whole = pa.ListArray.from_arrays(np.array([0, len(lines)], dtype=np.int32), lines)
    return pc.binary_join(whole, "\n")[0].as_buffer().to_pybytes() + b"\n"


def _cells(column: pa.Array, separator: str) -> pa.Array:
    text = as_text(column).cast(pa.string())
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return text
    coded = text.dictionary_encode()
    # An apostrophe keeps a spreadsheet from running text as a formula. Text that already has some
    # before such a sign gets one more, so that our reader undoes this exactly.
    text = pc.replace_substring_regex(coded.dictionary, FORMULA, r"'\1", max_replacements=1)
    # A spreadsheet set to another separator would split an unquoted cell into two.
    awkward = pc.match_substring_regex(text, f'["\\r\\n\\t;{separator}]')
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(awkward, quoted, text).take(coded.indices)


def file_names(values: Iterable[str]) -> list[str]:
    """Without an extension. They have no dot or separator, so none can name another folder."""

    def clean(value: str) -> str:
        kept = (c if unicodedata.category(c)[0] in "LNM" or c in " &+-()" else "_" for c in value)
        name = _cut("".join(kept), _FILE_BYTES, "utf-8").strip(" -") or _BLANK
        return f"{name}_" if _DEVICE.fullmatch(name) else name

    return _distinct(map(clean, values), lambda name, tail: name + tail)


def sheet_names(values: Iterable[str]) -> list[str]:
    """As Excel allows them, and never with a sign in front that starts a formula."""

    def fitted(name: str, tail: str = "") -> str:
        return _cut(name, _SHEET_BYTES - 2 * len(tail), "utf-16-le").strip("' ") + tail

    def clean(value: str) -> str:
        kept = "".join(c if c.isprintable() and c not in "[]:*?/\\" else "_" for c in value)
        name = fitted(re.sub(r"^[' ]*[=+@-]", "_", kept)) or _BLANK
        return f"{name}_" if name.lower() == "history" else name  # Excel keeps it for itself

    return _distinct(map(clean, values), fitted)


def _cut(text: str, size: int, encoding: str) -> str:
    return text.encode(encoding)[:size].decode(encoding, "ignore")


def _distinct(names: Iterable[str], joined: Callable[[str, str], str]) -> list[str]:
    """Names that differ only in case or in how an accent is stored are numbered."""
    taken: dict[str, str] = {}
    for name in names:
        numbered, number = name, 1
        while (key := unicodedata.normalize("NFKD", numbered.upper().casefold())) in taken:
            number += 1
            numbered = joined(name, f" ({number})")
        taken[key] = numbered
    return list(taken.values())
