"""Item codes: filling their gaps, telling them apart, and matching them between files."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.files.layout.contents import combinations, combined, copied, first_rows
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, Role, role
from newsvendor_cli.files.tables.column import UNCALCULATED, Column, from_arrow
from newsvendor_cli.files.words import loosely

ONLY_ITEM = "all"
"""The code of the item in a file that names none."""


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
    pairs = zip(_arrays(among), _arrays(wanted), strict=True)
    joined = [from_arrow("", pa.concat_arrays(pair)) for pair in pairs]
    found = _identities(joined, ignore_case)[len(among) :]
    return np.where(found < len(among), found, -1)


def excluded(
    columns: Sequence[Column], patterns: Sequence[str] | None, ignore_case: bool
) -> tuple[Mask, list[str]]:
    """The rows in which any key column fits a pattern, and the patterns that fit nothing."""
    rows, idle = np.zeros(len(columns[0]), dtype=bool), []
    values = [column.distinct.text.to_pylist() for column in columns] if patterns else []
    for pattern in patterns or ():
        either = f"{fnmatch.translate(pattern)}|{re.escape(pattern)}\\Z"
        fits = re.compile(either, re.IGNORECASE if ignore_case else 0).match
        hits = [np.array([bool(fits(text)) for text in texts], dtype=bool) for texts in values]
        for column, hit in zip(columns, hits, strict=True):
            rows |= hit[column.distinct.codes]
        if not any(hit.any() for hit in hits):
            idle.append(pattern)
    return rows, idle


def case_warning(keys: pd.DataFrame) -> tuple[str, ...]:
    texts = _arrays(keys)
    if all(text in (pc.utf8_upper(text), pc.utf8_lower(text)) for text in texts):
        return ()
    folded = _identities([from_arrow("", text) for text in texts], ignore_case=True)
    twins = np.flatnonzero(np.bincount(folded) > 1)
    if not len(twins):
        return ()
    one, other = (shown(keys, row) for row in np.flatnonzero(folded == twins[0])[:2])
    return (
        f"Codes that differ only in case are kept apart, such as {one} and {other} "
        f"({counted(len(twins), 'such code')}). --ignore-case merges them.",
    )


def in_one_spelling(labels: pd.Series) -> pd.Series:
    """Write the labels that differ only in case or spacing as the first of them is written."""
    first: dict[str, str] = {}
    spellings = {text: first.setdefault(loosely(text), text) for text in labels.unique()}
    return labels if len(first) == len(spellings) else labels.map(spellings).astype(labels.dtype)


def shown(keys: pd.DataFrame, row: int) -> str:
    return quoted(" / ".join(keys.iloc[row]))


def _arrays(keys: pd.DataFrame) -> list[pa.Array]:
    arrays = [pa.array(series, pa.large_string()) for _, series in keys.items()]
    return [a.combine_chunks() if isinstance(a, pa.ChunkedArray) else a for a in arrays]


def _identities(columns: Sequence[Column], ignore_case: bool) -> Ints:
    """An accent is the same whether it is stored with its letter or after it."""
    parts = []
    for column in columns:
        text = plain = column.distinct.text
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.utf8_normalize(text, "NFD")
        text = pc.utf8_lower(text) if ignore_case else text
        codes = column.distinct.codes
        parts.append(codes if text is plain else text.dictionary_encode().indices.to_numpy()[codes])
    return combined(parts)


def completed(keys: Sequence[Column], name: Column | None, summary: list[str]) -> list[Column]:
    """A blank code is that of the product's other rows, or its name. A blank size is likewise."""
    keys = list(keys)
    product = next((i for i, key in enumerate(keys) if role(key.name) in PRODUCT_ROLES), None)
    if product is None:
        return keys
    code, sizes = keys[product], [key for key in keys if role(key.name) is Role.VARIANT]
    if name is not None and (code.blank & ~name.blank).any():
        code = _as_elsewhere(code, [name, *sizes], ~name.blank)
        text = pa.concat_arrays([code.text, name.text])
        codes = np.where(code.blank, name.codes.astype(np.int64) + len(code.text), code.codes)
        keys[product] = Column(code.name, text, codes)
        summary.append(f"Where {quoted(code.name)} is blank, {quoted(name.name)} names the item.")
    return [
        _as_elsewhere(key, [keys[product]], ~keys[product].blank)
        if role(key.name) is Role.VARIANT and key.blank.any()
        else key
        for key in keys
    ]


def _as_elsewhere(column: Column, by: Sequence[Column], rows: Mask) -> Column:
    """A blank takes the value that the rows like it have, if they all have the same."""
    group, filled = combinations(by), np.flatnonzero(~column.blank)
    source = np.full(group.max() + 1, -1)
    source[group[filled]] = filled
    values = column.distinct.codes
    source[group[filled[values[filled] != values[source[group[filled]]]]]] = -1
    taken = rows & column.blank & (source[group] >= 0)
    return copied(column, np.where(taken, source[group], np.arange(len(column))))


def nameless(keys: Sequence[Column]) -> tuple[Column, Mask]:
    """The product's column, and the rows that name no item: a store or a size alone is none."""
    products = [key for key in keys if role(key.name) in PRODUCT_ROLES] or keys
    broken = [key.matches(rf"^({UNCALCULATED}|#REF!|#VALUE!|#NAME\?)$") for key in products]
    return products[-1], np.all([key.blank for key in products], axis=0) | np.any(broken, axis=0)
