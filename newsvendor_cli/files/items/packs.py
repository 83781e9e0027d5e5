"""Boxes against pieces: figures that may be for a pack, where the sales count single units."""

import re
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.cells import counts
from newsvendor_cli.files.items.headers import PER_UNIT, UNITS, is_in_packs
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.layout.measures import measure_names
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import listed
from newsvendor_cli.settings.columns import general_key

_COUNTED = (*UNITS, "min_order")
_MEASURES = ("purchase_unit", "unit", "sales_unit")


@dataclass(frozen=True)
class _Doubt:
    """Some rows in which some settings may be for a pack."""

    settings: tuple[str, ...]
    rows: Mask
    why: str
    """What shows it, in words."""


def pack_factors(sheet: ItemSheet) -> dict[str, Floats]:
    """Return what to multiply each row by, for the settings that are stated by the pack.

    No file says which unit the sales count, so the user must name the column of `units_per_pack`,
    or say that there is none. Until then this stops and asks.
    """
    named = sheet.options.named.get("units_per_pack")
    if not any(_names_a_pack(column).any() for column in sheet.peek(*_MEASURES)):
        sheet.heed(*_MEASURES)
    if named == ():
        return {}
    packed: dict[str, Mask] = {}
    for doubt in _doubts(sheet):
        rows = doubt.rows & sheet.kept
        keys = [key for key in sheet.headers.settings if general_key(key) in doubt.settings]
        if keys and rows.any() and not (named and sheet.peek("units_per_pack")):
            raise InputError(_question(sheet, doubt, keys))
        packed |= {key: packed.get(key, False) | rows for key in keys if rows.any()}
    if named and sheet.peek("units_per_pack") and not packed:
        everything = (*_COUNTED, "cost")
        packed = {k: sheet.kept for k in sheet.headers.settings if general_key(k) in everything}
    if not packed:
        return {}
    sheet.heed(*_MEASURES)
    column = sheet.heed("units_per_pack")[0]
    size = counts(sheet, column)
    if (lacking := np.any(list(packed.values()), axis=0) & ~(size > 0)).any():
        raise InputError(
            f"{sheet.table.source}: {quoted(column.name)} has no number above 0 in row "
            f"{sheet.table.rows[lacking.argmax()]}. Give the units in a pack, or 1."
        )
    size = np.where(size > 0, size, 1)
    for key in packed:
        sheet.adjusted(key, "packs", [column])
    return {
        key: np.where(rows, 1 / size if key in PER_UNIT else size, 1)
        for key, rows in packed.items()
    }


def _doubts(sheet: ItemSheet) -> list[_Doubt]:
    """Return each sign that some figures are not for the unit that is sold."""
    doubts = [
        _Doubt(
            (general_key(key),),
            ~sheet.table.columns[found[0].place].blank,
            f"{quoted(found[0].header)} counts packs",
        )
        for key, found in sheet.headers.settings.items()
        if general_key(key) in (*_COUNTED, *PER_UNIT) and is_in_packs(found[0].header)
        if not found[0].named or "units_per_pack" in sheet.options.named
    ]
    for column in sheet.peek("cost_unit"):
        why = f"{quoted(column.name)} is above 1"
        doubts.append(_Doubt(("cost",), counts(sheet, column) > 1, why))
    bought, stocked, sold = (sheet.peek(role)[:1] for role in _MEASURES)
    of_buying = ("cost", "min_order", *(UNITS if sheet.of_orders else ()))
    for column in bought:
        rows = _differ(column, (sold + stocked)[0]) if sold + stocked else _names_a_pack(column)
        doubts.append(_Doubt(of_buying, rows, _says(sheet, column, rows)))
    for column in stocked:
        rows = _differ(column, sold[0]) if sold else _packs_among_pieces(sheet, column)
        settings = (*_COUNTED, "cost") if sold else (*_COUNTED, *PER_UNIT)
        doubts.append(_Doubt(settings, rows, _says(sheet, column, rows)))
    return doubts


def _differ(one: Column, other: Column) -> Mask:
    return (
        ~one.blank
        & ~other.blank
        & (measure_names(one)[one.codes] != measure_names(other)[other.codes])
    )


def _names_a_pack(column: Column) -> Mask:
    """Return the rows whose unit is such as `Box` or `12 x 1 l`."""
    texts = column.text.to_pylist()
    packs = [is_in_packs(text) or re.match(r"\d+ ?x", text) is not None for text in texts]
    return np.array(packs, dtype=bool)[column.codes]


def _packs_among_pieces(sheet: ItemSheet, column: Column) -> Mask:
    """Return the rows in packs where there is a sign of a smaller unit.

    An item that is stocked by the box may well be sold by the box. It is in doubt on an order
    line, beside a count of its pieces as in `Box of 12`,
    or if another of its rows has another unit.
    """
    packs = _names_a_pack(column)
    if sheet.of_orders or not packs.any():
        return packs
    if sizes := sheet.peek("units_per_pack"):
        return packs & (counts(sheet, sizes[0]) != 1)
    if any(each.header != "pack_size" for each in sheet.headers.settings.get("pack_size", ())):
        return packs
    rows, item = sheet.lookup.rows, sheet.lookup.own.item
    mixed = np.zeros(len(column), dtype=bool)
    mixed[rows] = np.isin(item, item[(~packs & ~column.blank)[rows]])
    return packs & (mixed | column.matches(r"\d"))


def _says(sheet: ItemSheet, column: Column, rows: Mask) -> str:
    return f"{quoted(column.name)} is {sheet.example(column, rows & sheet.kept)}"


def _question(sheet: ItemSheet, doubt: _Doubt, keys: list[str]) -> str:
    headers = listed([sheet.headers.settings[key][0].header for key in keys])
    sizes = [column.name for column in sheet.peek("units_per_pack", "cost_unit")]
    sizes += [each.header for each in sheet.headers.settings.get("pack_size", ())]
    convert = column_flag("units_per_pack", sizes[0] if sizes else "NAME")
    return (
        f"{sheet.table.source}: {doubt.why}, so {headers} may not be in the unit that is sold. "
        f"To convert from packs, name the column of units in a pack with {convert}. To take the "
        f"figures as they stand, give {column_flag('units_per_pack', 'none')}."
    )
