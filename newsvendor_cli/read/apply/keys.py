"""Item codes: filling their gaps, telling them apart, and matching them between files."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.read.cells.table import (
    UNCALCULATED,
    Column,
    Faults,
    Table,
    all_blank,
    any_matches,
    combinations,
    combined,
    first_rows,
    firsts,
    from_arrow,
)
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.read.words import loosely

KEY = ("item", "place", "variant")
"""The meanings of the columns that make up an item's key."""
ONLY_ITEM = "all"
"""The code of the item in a file that names none."""
_BROKEN = rf"^({UNCALCULATED}|#REF!|#VALUE!|#NAME\?)$"
_ROUNDED = r"^\d([.,]\d+)?E\+[12]\d$"
"""How a spreadsheet writes a long code that it has taken for a number."""


@dataclass(frozen=True)
class KeyedRows:
    """Which item, and perhaps which moment, each row of a table is about."""

    table: Table
    keys: Mapping[str, Column]
    """Under the names that the sales give them; none where a row is about every item."""
    kept: Mask
    later: Mask
    """The rows that lie beyond the history."""
    moments: Ints | None = None
    sold: Mask | None = None
    """Of a long table or log, the rows that record a sale or a return."""
    units: Floats | None = None
    """Of a long table or log, each row's units as they count: negative for a return."""


@dataclass(frozen=True)
class Keys:
    frame: pd.DataFrame
    """A row per item, in order of first appearance, each spelt as it was then."""
    item: Ints
    """For each row of the table, its row in the frame."""


def read_keys(columns: Sequence[Column], ignore_case: bool) -> Keys:
    item = _identities(columns, ignore_case)
    first = first_rows(item)
    names: list[str] = []
    for column in columns:
        name = column.name or "item"
        names.append(f"{name}_{len(names) + 1}" if name in names else name)
    texts = [column.text.take(column.codes[first]) for column in columns]
    return Keys(pa.table(texts, names=names).to_pandas(), item.astype(np.int32))


def one_item(rows: int, code: str = ONLY_ITEM) -> Column:
    return Column("item", pa.array([code], pa.large_string()), np.zeros(rows, dtype=np.uint8))


def find_keys(wanted: pd.DataFrame, among: pd.DataFrame, ignore_case: bool) -> Ints:
    """The row in `among`, whose rows differ, of each wanted key, or -1. Columns pair in order."""
    pairs = zip(text_arrays(among), text_arrays(wanted), strict=True)
    joined = [from_arrow("", pa.concat_arrays(pair)) for pair in pairs]
    found = _identities(joined, ignore_case)[len(among) :]
    return np.where(found < len(among), found, -1)


def excluded(
    columns: Sequence[Column], patterns: Sequence[str], ignore_case: bool
) -> dict[str, Mask]:
    """Return for each shell-style pattern the rows in which any key column fits it."""

    def rows_of(pattern: str) -> Mask:
        either = f"{fnmatch.translate(pattern)}|{re.escape(pattern)}\\Z"
        fits = re.compile(either, re.IGNORECASE if ignore_case else 0).match
        return np.any(
            [each.distinct.map(lambda text: bool(fits(text))) for each in columns], axis=0
        )

    return {pattern: rows_of(pattern) for pattern in patterns}


def case_warning(keys: pd.DataFrame) -> tuple[str, ...]:
    """Return a warning if some codes differ only in case, in width or by a last full stop."""
    texts = text_arrays(keys)
    plain = [pc.utf8_rtrim(normalised(text, "NFKC"), ".") for text in texts]
    if plain == texts and all(text in (pc.utf8_upper(text), pc.utf8_lower(text)) for text in texts):
        return ()
    folded = _identities([from_arrow("", text) for text in plain], ignore_case=True)
    twins = np.flatnonzero(np.bincount(folded) > 1)
    if not len(twins):
        return ()
    one, other = (shown(keys, row) for row in np.flatnonzero(folded == twins[0])[:2])
    fix = (
        "--ignore-case merges them"
        if one.lower() == other.lower()
        else "If they are one, correct it"
    )
    count = counted(len(twins), "such code")
    return (f"Codes such as {one} and {other} are kept apart ({count}). {fix}.",)


def normalised(text: pa.Array, form: str) -> pa.Array:
    return text if pc.all(pc.string_is_ascii(text)).as_py() else pc.utf8_normalize(text, form)


def in_one_spelling(labels: pd.Series) -> pd.Series:
    """Write the labels that differ only in case or spacing as the first of them is written."""
    first: dict[str, str] = {}
    spellings = {text: first.setdefault(loosely(text), text) for text in labels.unique()}
    return labels if len(first) == len(spellings) else labels.map(spellings).astype(labels.dtype)


def shown(keys: pd.DataFrame, row: int) -> str:
    return quoted(" / ".join(keys.iloc[row]))


def text_arrays(keys: pd.DataFrame) -> list[pa.Array]:
    arrays = [pa.array(series, pa.large_string()) for _, series in keys.items()]
    return [a.combine_chunks() if isinstance(a, pa.ChunkedArray) else a for a in arrays]


def _identities(columns: Sequence[Column], ignore_case: bool) -> Ints:
    """An accent is the same whether it is stored with its letter or after it."""
    parts = []
    for column in columns:
        text = normalised(plain := column.distinct.text, "NFD")
        text = pc.utf8_lower(text) if ignore_case else text
        codes = column.distinct.codes
        parts.append(codes if text is plain else text.dictionary_encode().indices.to_numpy()[codes])
    return combined(parts)


def completed_key(mapped: Mapped) -> dict[int, Column]:
    """Return the columns of the key by their places, with their gaps filled.

    A blank code is that of the other rows with its `name`, or else that name. A blank `variant` is
    the product's only one.
    """
    keys = {place: mapped.table.columns[place] for place in mapped.places(*KEY)}
    for product in mapped.places("item")[:1]:
        for name in mapped.columns("name"):
            if keys[product].blank.any():
                code = _as_elsewhere(keys[product], [name, *mapped.columns("variant")], ~name.blank)
                by_name = name.codes.astype(np.int64) + len(code.text)
                text = pa.concat_arrays([code.text, name.text])
                keys[product] = Column(code.name, text, np.where(code.blank, by_name, code.codes))
        for place in mapped.places("variant"):
            if keys[place].blank.any():
                keys[place] = _as_elsewhere(keys[place], [keys[product]], ~keys[product].blank)
    return keys


def _as_elsewhere(column: Column, by: Sequence[Column], rows: Mask) -> Column:
    """A blank takes the value that the rows like it have, if they all have the same."""
    source = firsts(group := combinations(by), ~column.blank)
    disputed = np.isin(group, group[~column.blank & column.differs(source)])
    return column.take(np.where(rows & column.blank & ~disputed, source, np.arange(len(column))))


def nameless(products: Sequence[Column]) -> Mask:
    """Return the rows that name no item in any of these columns."""
    return all_blank(products) | any_matches(products, _BROKEN)


def check_codes(products: Sequence[Column], rows: Mask, faults: Faults) -> None:
    """Add a fault for each of the rows that names no item, or whose code has lost its digits."""
    faults.add(products[-1], rows & nameless(products), "names no item")
    for column in products:
        rounded, fix = rows & column.matches(_ROUNDED), "Export the codes as text"
        faults.add(column, rounded, "is a code that a spreadsheet has rounded", fix)
