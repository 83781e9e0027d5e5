"""Lining up the rows of an item file with the items of the sales."""

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.sales.key_columns import PRODUCT_ROLES
from newsvendor_cli.files.sales.keys import find_keys, read_keys, shown
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.words import squeezed


def key_places(
    table: Table, keys: pd.DataFrame, taken: set[int], ignore_case: bool
) -> dict[str, int]:
    """For each key column of the sales, the file's column of that name, or else of those codes."""
    free = {i: column for i, column in enumerate(table.columns) if i not in taken}
    places: dict[str, int] = {}
    for name in keys.columns:
        same = [i for i, column in free.items() if squeezed(column.name) == squeezed(name)]
        if same:
            places[name] = same[0]
            del free[same[0]]
    for name in [name for name in keys.columns if name not in places]:
        alike = [i for i, column in free.items() if _kind(column.name) == _kind(name) != ""]
        codes = keys[[name]].drop_duplicates()
        shared = {
            i: _shared(free[i], codes, ignore_case)
            for i in alike or [i for i in free if keys.shape[1] == 1]
        }
        best = max(shared, key=shared.__getitem__, default=None)
        if best is not None and (shared[best] or (alike and len(keys) + len(table) > 2)):
            places[name] = best
            del free[best]
    if not places and len(keys) + len(table) > 2:
        raise InputError(
            f"{table.source} has no column that names the items as the sales do. "
            f"Give it {listed(list(keys.columns))}."
        )
    return {name: places[name] for name in keys.columns if name in places}


def item_keys(
    own: pd.DataFrame, keys: pd.DataFrame, source: str, ignore_case: bool
) -> tuple[pd.DataFrame, Ints, Ints, tuple[str, ...]]:
    """Whole keys, their rows in `keys` and in `own`, and warnings, in the order of the file."""
    entry = find_keys(keys[list(own.columns)], own, ignore_case)
    sold = np.flatnonzero(entry >= 0)
    new = np.setdiff1d(np.arange(len(own)), entry[sold])
    entries = np.concatenate([entry[sold], new])
    order = np.argsort(entries, kind="stable")
    rows = np.concatenate([sold, np.full(len(new), -1)])
    unsold = own.iloc[new].reindex(columns=keys.columns, fill_value="").astype(keys.dtypes)
    frame = pd.concat([keys.iloc[sold], unsold]).iloc[order].reset_index(drop=True)
    warnings = _near_misses(own.iloc[new], keys.loc[entry < 0, list(own.columns)], source)
    return frame, rows[order], entries[order], warnings


def _kind(name: str) -> str:
    return "product" if role(name) in PRODUCT_ROLES else "place" if role(name) is Role.PLACE else ""


def _shared(column: Column, codes: pd.DataFrame, ignore_case: bool) -> int:
    own = read_keys([column], ignore_case).frame
    return int(np.count_nonzero(find_keys(codes, own, ignore_case) >= 0))


def _near_misses(new: pd.DataFrame, unlisted: pd.DataFrame, source: str) -> tuple[str, ...]:
    """Codes that would match but for their case, or the zeros that a spreadsheet drops."""
    if new.empty or unlisted.empty:
        return ()
    loose = [frame.apply(lambda codes: codes.str.lstrip("0")) for frame in (new, unlisted)]
    loose = [frame.apply(lambda codes: codes.str.lower()) for frame in loose]
    among = loose[1].reset_index(drop=True).drop_duplicates()
    found = find_keys(loose[0], among, ignore_case=False)
    if (found < 0).all():
        return ()
    row = int((found >= 0).argmax())
    return (
        f"{source} has {shown(new, row)} where the sales have "
        f"{shown(unlisted, among.index[found[row]])}, and they count as two items. Keep leading "
        "zeros in both files; --ignore-case merges codes that differ only in case.",
    )
