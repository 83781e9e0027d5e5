"""Which columns of another file name the items of the sales."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import code_array, key_meanings, respelt
from newsvendor_cli.read.cells.table import Column, Table, listed
from newsvendor_cli.read.detect.contents import holds_numbers, mostly
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, Role, role
from newsvendor_cli.read.mapping import Field
from newsvendor_cli.read.words import squeezed


def key_fields(
    table: Table,
    keys: pd.DataFrame,
    taken: Collection[int] = (),
    named: Sequence[int] = (),
    needed: bool = True,
) -> dict[int, Field]:
    """Return the table's column for each key column of the sales, by its place.

    It is the column whose values match the codes of the sales. Names only decide between columns
    that match about as well, or where none does. The columns that the user has `named` come first,
    and those that are `taken` hold something else. Unless it is `needed`, no key at all will do.
    """
    places: dict[str, int] = {}
    for place in named[: keys.shape[1]]:
        free = [name for name in keys.columns if name not in places]
        shared = {name: _shared(table.columns[place], code_array(keys[name])) for name in free}
        places[max(free, key=lambda name: (shared[name], _kind(name) == "product"))] = place
    several = len(keys) + len(table) > 2
    for name in [name for name in keys.columns if name not in places]:
        reserved = {squeezed(other) for other in keys.columns if other != name}
        columns = {
            place: column
            for place, column in enumerate(table.columns)
            if place not in places.values() and squeezed(column.name) not in reserved
        }
        same = [i for i, column in columns.items() if squeezed(column.name) == squeezed(name)]
        columns = {i: column for i, column in columns.items() if i not in taken or i in same}
        alike = [i for i, column in columns.items() if _kind(column.name) == _kind(name) != ""]
        others = [
            i for i in columns if (needed or keys.shape[1] == 1) and _may_be_codes(columns[i])
        ]
        best = _best_match(columns, [same, alike, others], keys[name])
        if best is None and needed and keys.shape[1] == 1 and not same:
            # Small whole numbers match numeric codes by chance, so they are a last resort.
            unnamed = [
                i for i in columns if role(columns[i].name) in (Role.SOME_CODE, Role.UNKNOWN)
            ]
            best = _best_match(columns, [unnamed if alike else [*columns]], keys[name])
        if best is None and (same or (alike and several)):
            best = (same or alike)[0]
        if best is not None:
            places[name] = best
    if needed and several and not places:
        raise InputError(
            f"{table.source} has no column that names the items as the sales do. "
            f"Give it {listed(list(keys.columns))}, with the same codes."
        )
    meanings = key_meanings(keys)
    return {places[name]: Field((meanings[name],)) for name in keys.columns if name in places}


def place_column(keys: pd.DataFrame) -> str | None:
    """Return the part of a longer key that is a store, by its name or by its having few codes."""
    known = [name for name in keys.columns if role(name) is Role.PLACE]
    fewest = keys.nunique().idxmin()
    unknown = [str(fewest)] if role(str(fewest)) in (Role.UNKNOWN, Role.SOME_CODE) else []
    return next(iter(known + unknown), None) if keys.shape[1] > 1 else None


def _best_match(
    columns: Mapping[int, Column], tiers: list[list[int]], key: pd.Series
) -> int | None:
    """Return the best of the first tier that has half as many codes of the `key` as any column."""
    codes, shared = code_array(key), dict[int, int]()
    for tier in tiers:
        shared |= {place: _shared(columns[place], codes) for place in set(tier) - set(shared)}
        if 2 * max(shared.values(), default=0) >= len(codes):
            break
    most = max(shared.values(), default=0)
    for tier in tiers:
        best = max(tier, key=lambda place: shared.get(place, 0), default=None)
        if best is not None and 2 * shared.get(best, 0) >= most > 0:
            return best
    return None


def _shared(column: Column, codes: pa.Array) -> int:
    """Count the `codes` that a column has, in their own spelling if most are, or else in any."""
    count = pc.sum(pc.is_in(codes, column.text)).as_py()
    if 2 * count < len(codes) and not column.blank.all():
        count = pc.sum(pc.is_in(codes, respelt(column, codes.to_pandas()).text)).as_py()
    return 0 if column.blank.all() else count


def _may_be_codes(column: Column) -> bool:
    """Say whether a column has words, or numbers that are too long to be counts."""
    return not holds_numbers(column) or mostly(column, lambda t: len(t) > 3 and t.isdecimal())


def _kind(name: str) -> str:
    return "product" if role(name) in PRODUCT_ROLES else "place" if role(name) is Role.PLACE else ""
