"""The account of what was read beside the sales, in sentences."""

from collections.abc import Sequence

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.panel import Driver
from newsvendor_cli.errors import counted, flag, quoted
from newsvendor_cli.read.apply.item_cells import Run, Sheet, figure, names
from newsvendor_cli.read.apply.keys import Lookup
from newsvendor_cli.read.cells.table import Column, described
from newsvendor_cli.read.dated import Dated
from newsvendor_cli.read.detect.contents import holds_flags
from newsvendor_cli.read.detect.items import may_matter
from newsvendor_cli.read.mapping import Part
from newsvendor_cli.read.meanings import MARKS, SETTINGS
from newsvendor_cli.settings.columns import attribute_columns, general_key

_STOCK, _ON_ORDER = ("initial_stock", "expires_N"), ("on_order", "due_N")
_OFF = ("discontinued", "blocked")
_TOTALS = {
    "initial_stock": ("Stock", "none was given, so every shelf is taken as empty"),
    "on_order": ("Open orders", "none were given"),
}


def file_line(
    part: Part, lookup: Lookup, unused: list[Column], matter: list[Column], *roles: str
) -> str:
    """Say how a file was read, and which of its columns were not: first those that may `matter`."""
    about = "supplier" if part.file == "suppliers" else "item"
    key = [f"{about} {described([*lookup.columns.values()])}"] if lookup.columns else []
    read = f"Read {lookup.table.source}" + (f" as {part.system}" if part.system else "")
    said = {
        "Skipped": ", ".join(lookup.table.skipped),
        "Not used, but may matter": names(matter),
        "Also not used" if matter else "Not used": names([c for c in unused if c not in matter]),
    }
    parts = [f"{read}: {'; '.join([*key, *roles])}" if key or roles else read]
    return ". ".join(parts + [f"{what}: {text}" for what, text in said.items() if text]) + "."


def sheet_line(sheet: Sheet) -> str:
    """Return the `file_line` of a sheet. A setting that this run has no use for is unused."""
    idle = {*SETTINGS, *MARKS} - {*map(general_key, sheet.gives)}
    meant = {column: {*map(general_key, sheet[column].means)} for column in sheet.table.columns}
    unused = [c for c, means in meant.items() if c in sheet.unused or (means and means <= idle)]
    grouping = sheet.table.called(*attribute_columns(sheet.run.settings))
    unused = [column for column in unused if column not in grouping]
    matter = [column for column in unused if column.sample and may_matter(column, sheet.file)]
    return file_line(sheet.part, sheet.lookup, unused, matter)


def calendar_line(calendar: Dated, drivers: Sequence[Driver]) -> str:
    """Return the `file_line` of a calendar, from which any of these drivers may have come."""
    table = calendar.table
    own = table.called(*(driver.name for driver in drivers))
    free = (table.columns[i] for i, each in calendar.fields.items() if {*each.means} <= {"driver"})
    unused = [column for column in free if column.name and column not in own]
    roles = [f"drivers {names(own)}"] if own else []
    return file_line(calendar.part, calendar.lookup, unused, [*filter(holds_flags, unused)], *roles)


def setting_lines(sheets: Sequence[Sheet], total: Catalogue, run: Run) -> list[str]:
    """Say which columns gave the stock, the open orders, the cost and the other settings."""
    gap, lines = np.full(len(run.keys), np.nan), []

    def by_item(*keys: str) -> Floats:
        """Return each item's sum of these settings, or NaN if it has none of them."""
        own = [gap, *(each for key, each in total.columns.items() if general_key(key) in keys)]
        return np.where(np.isnan(own).all(axis=0), np.nan, np.nansum(own, axis=0))

    stock, due = by_item("initial_stock"), by_item(*_ON_ORDER)
    stock = np.where(np.isnan(stock), by_item("expires_N"), stock)
    if run.uses_stock:
        late = total.late and counted(int((total.late.units > 0).sum()), "item")
        lines.append(_units_line("initial_stock", stock, _origin(sheets, *_STOCK), run))
        due = np.where(due > 0, due, np.nan)
        lines.append(_units_line("on_order", due, _origin(sheets, *_ON_ORDER), run))
        lines[-1] += f" Overdue: {late}." if late else ""
        lines += [line for sheet in sheets for line in sheet.tallies]
    if origin := _origin(sheets, "cost"):
        cost = by_item("cost")
        if total.price_list is not None:  # whose highest price stands in for a missing cost
            dearest = total.price_list.groupby("item")["cost"].max().reindex(run.keys.index)
            cost = np.where(np.isnan(cost), dearest, cost)
        worth = f" The stock is worth {np.nansum(cost * np.maximum(stock, 0)):z,.2f}."
        worth *= bool(_origin(sheets, *_STOCK))
        lines.append(f"Cost: for {counted(_known(cost), 'item')}, {origin}.{worth}")
    told = [*_STOCK, *_ON_ORDER, "cost"]
    if run.uses_stock and run.is_for_now and (off := int((by_item(*_OFF) > 0).sum())):
        lines.append(f"Never ordered: {counted(off, 'item')}, {_origin(sheets, *_OFF)}.")
        told += _OFF
    for sheet in sheets:
        if others := [_as(sheet, key) for key in sheet.gives if general_key(key) not in told]:
            lines.append(f"Also from {sheet.table.source}: {'; '.join(others)}.")
    return lines


def _units_line(key: str, units: Floats, origin: str, run: Run) -> str:
    """Total the stock or the open orders, and say what holds for the items that have no figure."""
    title, nothing = _TOTALS[key]
    value = run.settings.stated.get(key)
    rest = value and f"{figure(value)} for each item, from {flag(key)}"
    if not origin:
        return f"{title}: {rest or nothing}."
    total = f"{counted(float(np.nansum(units)), 'unit')} of {counted(_known(units), 'item')}"
    line = f"{title}: {total}, {origin}."
    if key == "initial_stock" and (lacking := len(units) - _known(units)):
        return f"{line} With no figure: {counted(lacking, 'item')}, {rest or 'taken as empty'}."
    return f"{line} With no figure: {rest}." if rest and key == "on_order" else line


def _known(figures: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(figures)))


def _origin(sheets: Sequence[Sheet], *keys: str) -> str:
    """Name each file's columns for these settings, with what was done to them."""
    parts = []
    for sheet in sheets:
        own = [key for key in sheet.gives if general_key(key) in keys]
        columns = [column for key in own for column in sheet.gives[key]]
        steps = dict.fromkeys(step for key in own for step in sheet.steps[key])
        parts += [", ".join([f"{names(columns)} in {sheet.table.source}", *steps])] if own else []
    return ", and ".join(f"from {part}" for part in parts)


def _as(sheet: Sheet, key: str) -> str:
    """Name the columns of one of the other settings."""
    given = names(sheet.gives[key])
    steps = f" ({', '.join(dict.fromkeys(sheet.steps[key]))})" if sheet.steps[key] else ""
    return (key if given == quoted(key) else f"{given} as {key}") + steps
