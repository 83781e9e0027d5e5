"""A sales file, and the files that go with it, as a `Catalogue`."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import pandas as pd

from newsvendor_cli.api.file_options import item_options, read_options
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.core.panel import Driver
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.files.dated import Dated, past_orders, read_dated, read_driver
from newsvendor_cli.files.item_columns import ItemSettings, SettingColumn, find_settings, unused
from newsvendor_cli.files.items import item_sheet, match_items, open_items
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.layout.read import read_sales_and_rows
from newsvendor_cli.files.lookup import Lookup
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.previous import previous_orders
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.drivers import LoggedDriver
from newsvendor_cli.sales.history import History, SomeItems
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import attribute_columns
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.settings.kinds import Place


def read_catalogue(source: Source, settings: Settings) -> Catalogue:
    """A column that a setting names is the item file's, or else that of the sales."""
    options, of_items = read_options(settings), item_options(settings)
    named, described = of_items.named, attribute_columns(settings)
    if settings.get("only_listed"):
        settings.require(["items"], by="only_listed")
    sheets = open_items(settings["items"], options, of_items) if "items" in settings else []

    in_item_file = frozenset(
        name
        for name in (*named.values(), *described)
        if any(called(sheet, name) for sheet in sheets) and name not in settings.get("drivers", ())
    )
    options = replace(options, in_item_file=in_item_file)
    sales, rows = read_sales_and_rows(Place().read("sales", source), options)
    history = sales.history()
    keys, warnings = history.keys, [*history.warnings]
    files = [] if rows is None else [rows]
    found: dict[str, SettingColumn] = {}
    table = item_sheet(sheets, keys, settings["ignore_case"]) if sheets else None
    if table is not None:
        taken = {place for name in named.values() for place in called(table, name)}
        same = {place for name in keys.columns for place in called(table, name)}
        found, said = find_settings(table, of_items, same)
        taken |= {column.place for column in found.values()}
        items = match_items(table, keys, taken, options, of_items.only_listed)
        taken |= {*items.key_places, *(i for name in described for i in called(table, name))}
        warnings += [*said, *unused(table, of_items, taken, {*found, *named}), *items.warnings]
        if settings.get("only_listed"):
            if not items.listed.any():
                raise InputError(f"only_listed: {table.source} lists no item of the sales.")
            sales = SomeItems(sales, items.listed)
            history = sales.history()
        keys = pd.concat([history.keys, items.new], ignore_index=True)
        files.insert(0, items.placed)

    lookups = [Lookup(placed, keys, settings["ignore_case"]) for placed in files]
    tables = [placed.table for placed in files]
    wanted = [found if each is table else {} for each in tables]
    for key, name in named.items():
        file, place = _first(tables, name, key if key == "budget_column" else "column")
        wanted[file][key] = SettingColumn(place)
    own = ItemSettings(of_items, history.panel.calendar, options.decimal)
    for lookup, columns in zip(lookups, wanted, strict=True):
        own.read(lookup, columns)
    attributes = {}
    for name, setting in described.items():
        if same_keys := [key for key in keys.columns if squeezed(key) == squeezed(name)]:
            attributes[name] = keys[same_keys[0]]
        else:
            file, place = _first(tables, name, setting)
            attributes[name] = lookups[file].text(tables[file].columns[place])
    drivers, said = _drivers(
        None if rows is None else lookups[-1], keys, history, settings, options
    )
    actual = coverage = previous = None
    if "against" in settings:
        actual, coverage = past_orders(settings["against"], keys, history, options)
    if "previous" in settings:
        previous = previous_orders(settings["previous"], keys, options.ignore_case)
    return Catalogue(
        sales,
        history,
        keys,
        own.columns,
        (*warnings, *own.warnings, *said),
        own.labels,
        attributes,
        drivers,
        actual=actual,
        actual_coverage=coverage,
        previous=previous,
    )


def _first(tables: Sequence[Table], name: str, setting: str) -> tuple[int, int]:
    """The first table with a column of this name, and its place there."""
    for file, table in enumerate(tables):
        if called(table, name):
            return file, table.find(name, setting)
    names = [column.name for table in tables for column in table.columns]
    close = get_close_matches(name, names, n=1)
    hint = f"Did you mean {quoted(close[0])}?" if close else f"There are {listed(names, 12)}."
    sources = " or ".join(table.source for table in tables)
    raise InputError(f"{flag(setting)}: there is no column {quoted(name)} in {sources}. {hint}")


def _drivers(
    sales: Lookup | None,
    keys: pd.DataFrame,
    history: History,
    settings: Settings,
    options: ReadOptions,
) -> tuple[tuple[Driver, ...], list[str]]:
    names = settings.get("drivers", ())
    said: list[str] = []
    files = []
    if sales is not None and history.own and sales.placed.moments is not None:
        files.append(Dated(sales, history.own.calendar))
    if "calendar" in settings:
        files.append(
            calendar := read_dated(settings["calendar"], "calendar", keys, history, options, names)
        )
        table = calendar.lookup.placed.table
        said += table.warnings
        if not names:
            names = [table.columns[place].name for place in calendar.free]
            if not names:
                raise InputError(f"{table.source} has no driver beside its dates. Add a column.")
            said.append(f"The drivers are the columns of {table.source}: {listed(names, 12)}.")
    if names and not files:
        raise InputError(
            "The sales have periods across, so a column cannot hold a driver. Give the drivers "
            "with --calendar FILE: a date, any of the key columns, and a column for each."
        )
    tables = [file.lookup.placed.table for file in files]
    drivers = []
    for name in dict.fromkeys(names):
        _first(tables, name, "drivers")
        sources = [
            (file, table.columns[table.find(name, "drivers")])
            for file, table in zip(files, tables, strict=True)
            if called(table, name)
        ]
        driver, warnings = read_driver(name, sources, history, options)
        drivers.append(driver)
        said += warnings
    if logged := [driver.name for driver in drivers if isinstance(driver, LoggedDriver)]:
        said.append(
            f"The sales show {listed(logged)} only when an item sold, so the last value holds "
            "until the next, and what comes after a cut-off is not known. State what is planned "
            "with --calendar, or in rows with no quantity."
        )
    return tuple(drivers), said
