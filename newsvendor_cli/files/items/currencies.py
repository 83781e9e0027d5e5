"""The currencies that item files state. There are no rates of exchange, so they must be one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.headers import CURRENCY_CODES, PER_UNIT, is_in_packs
from newsvendor_cli.files.items.sheet import ItemSheet
from newsvendor_cli.files.layout.names import VOCABULARY, entry_of
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import number

MONEY = (*PER_UNIT, "holding_cost", "shortage_cost", "fixed_cost", "supplier_minimum")
"""The settings that are amounts of money."""

_SIGNS: dict[str, str] = VOCABULARY["currencies"]
_AMOUNT = re.compile(
    r"(?P<before>[^\d(+-]*)(?P<number>[-+(]?[\d.,' \xa0\u202f]*\d\)?)(?P<after>\D*)"
)


@dataclass(frozen=True)
class Mention:
    """A currency that one column states."""

    sign: str
    """Its sign or its code, as written."""
    where: str
    """The column and the file, as a message shows them."""
    items: Mask
    """The items of the catalogue that it is stated for."""
    setting: str | None
    """The setting whose cells or header state it; None for a column of currencies."""

    @property
    def codes(self) -> set[str]:
        """The currencies that it may mean, as `$` may mean many."""
        return set(_SIGNS.get(self.sign.lower().rstrip("."), self.sign.upper()).split())


def _sign_in(cell: str) -> str:
    """Return the currency's sign or code beside the number in a cell, or the empty string."""
    found = _AMOUNT.fullmatch(cell)
    sign = (found["before"] + found["after"]).strip(" \xa0\u202f,.-") if found else ""
    is_code = re.fullmatch("[A-Z]{3}", sign) and not is_in_packs(sign)
    is_code = is_code and not entry_of("cells", sign.lower())
    return sign if is_code or sign.lower() in _SIGNS or sign.upper() in CURRENCY_CODES else ""


def without_currency(column: Column) -> Column:
    """Return the column without those signs and codes, such as `ARS`, that only money has."""
    if column.typed_numbers or not column.matches(r"[^\d.,-]").any():
        return column
    cells = [
        _AMOUNT.sub(r"\g<number>", cell).strip() if not number(cell) and _sign_in(cell) else cell
        for cell in column.text.to_pylist()
    ]
    return replace(column, values=pa.array(cells, pa.large_string()))


def mentions(sheet: ItemSheet) -> list[Mention]:
    """Return the currencies in the cells and headers of a sheet's money, or in a column beside."""
    money = [
        (key, sheet.table.columns[each.place])
        for key, found in sheet.headers.settings.items()
        for each in found
        if key in MONEY
    ]
    found: list[Mention] = []

    def add(column: Column, signs: Sequence[str], key: str | None) -> None:
        where = f"{quoted(column.name)} in {sheet.table.source}"
        for sign in dict.fromkeys(filter(None, signs)):
            rows = (np.array(signs) == sign)[column.codes] & ~column.blank
            if (items := sheet.lookup.row_of_items(rows, latest=True) >= 0).any():
                found.append(Mention(sign, where, items, key))

    for key, column in money:
        tokens = re.findall(r"[^\s_()\[\]]+", column.name)
        in_header = next((t for t in tokens if t.upper() in CURRENCY_CODES or t in _SIGNS), "")
        if not column.typed_numbers and column.matches(r"[^\d.,-]").any():
            add(column, [_sign_in(cell) or in_header for cell in column.text.to_pylist()], key)
        elif in_header:
            add(column, [in_header] * len(column.values), key)
    for column in sheet.heed("currency") if money else ():
        add(column, column.text.to_pylist(), None)
    return found


def check_one_currency(found: Sequence[Mention], stated: set[str], is_shared: bool) -> list[str]:
    """Refuse two currencies, or warn of them where every item keeps to one of its own.

    `stated` is the money settings that are in use, by column or by flag. `is_shared` says that a
    limit on the whole order adds the items' money up.
    """
    clashes = [(a, b) for i, a in enumerate(found) for b in found[i + 1 :] if not a.codes & b.codes]
    if not clashes:
        return []
    within_an_item = [(a, b) for a, b in clashes if (a.items & b.items).any()]
    one, other = (within_an_item or clashes)[0]
    text = (
        f"The money is in two currencies: {quoted(one.sign)} under {one.where}, and "
        f"{quoted(other.sign)} under {other.where}."
    )
    all_marked = stated <= {each.setting for each in found}
    if within_an_item or is_shared or not all_marked:
        raise InputError(
            f"{text} Convert it to one, or give --column currency=none to take it as it stands."
        )
    return [f"{text} Each item keeps to one, but the totals add them up."]
