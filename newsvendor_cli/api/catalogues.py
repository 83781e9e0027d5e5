"""A sales file, and the files that go with it, as a `Catalogue`."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from newsvendor_cli.api.file_options import item_options, read_options
from newsvendor_cli.api.unused import unused_settings
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.dated import past_orders
from newsvendor_cli.files.drivers import read_drivers
from newsvendor_cli.files.items.headers import named_places
from newsvendor_cli.files.items.match import open_sheets
from newsvendor_cli.files.items.read import match_files, read_item_settings
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.layout.keys import in_one_spelling
from newsvendor_cli.files.layout.read import read_sales_and_rows
from newsvendor_cli.files.lookup import Lookup, no_such_column
from newsvendor_cli.files.options import ItemOptions
from newsvendor_cli.files.previous import previous_orders
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.read.today import up_to_today
from newsvendor_cli.sales.history import SomeItems
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import QUALIFIERS, attribute_columns
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.settings.kinds import Place


def read_catalogue(source: Source, settings: Settings) -> Catalogue:
    """Read the sales and every file that the settings give beside them.

    A column that a setting names is that of an item file, or else that of the sales.
    """
    reading, of_items = read_options(settings), item_options(settings)
    if of_items.only_listed:
        settings.require(["items"], by="only_listed")
    opened = [open_sheets(each, "items", reading, of_items) for each in settings.get("items", ())]
    order_sheets = []
    if "open_orders" in settings:
        order_sheets = open_sheets(settings["open_orders"], "open_orders", reading, of_items)
    item_sheets = [sheet for sheets in opened for sheet in sheets]
    elsewhere = _named_elsewhere(item_sheets, order_sheets, of_items, settings)
    sales, rows = read_sales_and_rows(
        Place().read("sales", source), replace(reading, in_item_file=elsewhere)
    )

    history = sales.history()
    items = match_files(opened, history.keys, reading, of_items)
    if of_items.only_listed:
        if not items.listed.any():
            names = " or ".join(each.placed.table.source for each in items.files)
            raise InputError(f"only_listed: {names} lists no item of the sales.")
        sales = SomeItems(sales, items.listed)
        history = sales.history()
    history = up_to_today(history, settings)
    keys = pd.concat([history.keys, items.new], ignore_index=True) if opened else history.keys

    in_items = [Lookup(each.placed, keys, reading.ignore_case) for each in items.files]
    in_sales = None if rows is None else Lookup(rows, keys, reading.ignore_case)
    tables = [each.placed.table for each in (*in_items, in_sales) if each is not None]
    _check_named_columns(of_items, tables, order_sheets, len(in_items))
    own = read_item_settings(items, order_sheets, in_sales, keys, history, reading, of_items)
    drivers = read_drivers(
        settings.get("drivers", ()), settings.get("calendar"), in_sales, keys, history, reading
    )
    actual = coverage = previous = None
    if "against" in settings:
        actual, coverage = past_orders(settings["against"], keys, history, reading)
    if "previous" in settings and "against" not in settings.table:
        previous = previous_orders(settings["previous"], keys, reading.ignore_case)
    return Catalogue(
        sales=sales,
        history=history,
        keys=keys,
        columns=own.values.numbers,
        warnings=(
            *unused_settings(settings),
            *history.warnings,
            *items.warnings,
            *own.warnings,
            *drivers.warnings,
        ),
        labels=own.values.labels,
        attributes=_attributes(settings, keys, in_items, in_sales),
        drivers=drivers.drivers,
        actual=actual,
        actual_coverage=coverage,
        previous=previous,
        overdue=own.values.overdue,
        account=replace(own.account, files=(*own.account.files, *drivers.accounts)),
    )


def _named_elsewhere(
    item_sheets: list[Table], order_sheets: list[Table], options: ItemOptions, settings: Settings
) -> frozenset[str]:
    """Return the named columns that the sales need not have, because another file does."""
    names = {name for names in options.named.values() for name in names}
    names.update(attribute_columns(settings))
    found = {name for name in names if any(named_places(each, name) for each in item_sheets)}
    for name in options.named.get("on_order", ()):
        found.update(name for sheet in order_sheets if called(sheet, name))
    return frozenset(found.difference(settings.get("drivers", ())))


def _check_named_columns(
    options: ItemOptions, tables: list[Table], order_sheets: list[Table], item_files: int
) -> None:
    """Refuse a name under `--column` that no file has. The item files come first in `tables`."""
    for key, names in options.named.items():
        among = tables[:item_files] if key in QUALIFIERS else tables
        among = among + order_sheets if key in (*QUALIFIERS, "on_order") else among
        if names and not among:
            raise InputError(f"--column {key} is for --items or --open-orders. Give one of them.")
        for name in names:
            if not any(named_places(table, name) for table in among):
                raise no_such_column(name, key if key == "budget_column" else "column", among)


def _attributes(
    settings: Settings, keys: pd.DataFrame, in_items: Sequence[Lookup], in_sales: Lookup | None
) -> dict[str, pd.Series]:
    """Return the columns to group by, keep or split by. A later item file wins."""
    attributes = {}
    for name, setting in attribute_columns(settings).items():
        if same_keys := [key for key in keys.columns if squeezed(key) == squeezed(name)]:
            attributes[name] = keys[same_keys[0]]
            continue
        files = [*in_items, *([] if in_sales is None else [in_sales])]
        having = [each for each in files if called(each.placed.table, name)]
        if not having:
            raise no_such_column(name, setting, [each.placed.table for each in files])
        *earlier, labels = (
            each.text(each.placed.table.columns[each.placed.table.find(name, setting)])
            for each in [each for each in having if each is not in_sales] or having
        )
        for other in reversed(earlier):
            labels = labels.where(labels != "", other)
        is_category = setting in ("by", "split_by") or name in settings.get("groups", ())
        attributes[name] = in_one_spelling(labels) if is_category else labels
    return attributes
