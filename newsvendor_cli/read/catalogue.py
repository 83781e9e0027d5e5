"""A sales file, and the files that go with it, as a `Catalogue`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.holidays import holidays_of
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.errors import InputError, counted, flag, quoted
from newsvendor_cli.read.account import calendar_line, setting_lines, sheet_line
from newsvendor_cli.read.apply.item_cells import Run, Sheet
from newsvendor_cli.read.apply.keys import Lookup, in_one_spelling, like_rows, some_codes
from newsvendor_cli.read.cells.dates import typed_date
from newsvendor_cli.read.cells.table import Column, Table, no_such_column
from newsvendor_cli.read.dated import Dated, past_orders, previous_orders, read_dated, read_drivers
from newsvendor_cli.read.detect.contents import decimal_mark
from newsvendor_cli.read.detect.item_headers import named_columns, named_fields
from newsvendor_cli.read.items import Opened, match_items, match_others, open_file, read_items
from newsvendor_cli.read.mapping import FILES, Field, Mapped, Mapping, ReadOptions, new_part
from newsvendor_cli.read.mapping_file import as_data, read_mapping
from newsvendor_cli.read.meanings import CAN_MEAN, STOCK_OUTS
from newsvendor_cli.read.sales import read_sales
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import History
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import (
    QUALIFIERS,
    attribute_columns,
    general_key,
    setting_columns,
    stated_statuses,
)
from newsvendor_cli.settings.keywords import KnownAhead, Reading, Source, table_of
from newsvendor_cli.settings.kinds import Place
from newsvendor_cli.settings.rules import unused_settings

_BESIDE_ITEMS = ("open_orders", "suppliers", "price_list")
_PRIOR = ("prior_mean", "prior_sd")

_LONGEST_GAP = 731
"""In days or numbered periods. Beyond it, a mistyped year is likelier than sales that old."""


def read_options(settings: Settings, opened: Sequence[Opened] = ()) -> ReadOptions:
    """Return the options for reading the sales, beside these other files."""
    stock_outs = [f"{meaning}_column" for meaning in STOCK_OUTS]
    keys = settings.given(Reading.__annotations__.keys() - {"today", "mapping", *stock_outs})
    values = [name for key, name in _left_to_sales(opened, settings) if key not in QUALIFIERS]
    item_files = _tables_for("", opened)
    attributes = [
        name
        for name in attribute_columns(settings)
        if not any(table.called(name) for table in item_files)
        and not (opened and name.casefold() == "supplier")
    ]
    return ReadOptions(
        **{key: settings[key] for key in keys},
        stock_outs={k.removesuffix("_column"): settings[k] for k in settings.given(stock_outs)},
        value_columns=(*values, *settings.get("drivers", ())),
        attribute_columns=tuple(attributes),
        has_drivers=bool(settings.given(["drivers", "calendar"])),
    )


def read_files(
    source: Source, settings: Settings, *, trace: bool = False
) -> tuple[Catalogue, list[Mapped]]:
    """Read all the files, each by its part of the `mapping` or else as it is detected.

    A column that a setting names is that of an item file, or else that of the sales. The tables
    come back too, for `inspect` to show. With `trace` the first is a `Sheet` of the sales.
    """
    saved = {} if (path := settings["mapping"]) is None else read_mapping(path)
    wanted = {*settings.item_columns} - {*setting_columns(settings)}
    pairs = [pair for part in saved.get("sales", ()) for pair in part.column]
    pairs = [pair for pair in pairs if general_key(pair.partition("=")[0]) in wanted]
    settings = settings.changed(column=[*settings.get("column", ()), *pairs] or None)

    sources = [("items", each) for each in settings.get("items", ())]
    sources += [(file, settings[file]) for file in settings.given(_BESIDE_ITEMS)]
    opened = [open_file(each, file, settings, saved.get(file, ())) for file, each in sources]
    options, named = read_options(settings, opened), _left_to_sales(opened, settings)
    table = Place().read("sales", source)
    sales, rows, (part, *in_stock) = read_sales(table, options, saved, trace)
    part = replace(part, column=tuple(f"{key}={name}" for key, name in named))
    options = replace(options, exclude=part.exclude, ignore_case=part.ignore_case)

    history = _up_to_today(sales.history(), settings)
    run = Run(settings, options, sales, history, history.keys)
    sheets, is_listed = match_items(opened, run)
    if settings.get("only_listed"):
        sales.chosen = is_listed
        history = run.history = _up_to_today(sales.history(), settings)
    rows = rows and replace(rows, keys=run.keys, ignore_case=options.ignore_case)
    in_sales = _settings_in_sales(named, rows, opened, run)
    sheets += match_others(opened, run)
    catalogue = read_items(in_sales + sheets, run)

    dated = {
        file: read_dated(
            settings[file], file, run.keys, history, options, saved.get(file, ()), names
        )
        for file, names in (("calendar", settings.get("drivers", ())), ("against", ()))
        if file in settings
    }
    by_day = None
    if options.has_drivers and rows and rows.moments is not None:
        by_day = Dated(part, rows, history.own.calendar)
    drivers = read_drivers(by_day, calendar := dated.get("calendar"), run)
    if "against" in dated:
        actual, coverage = past_orders(dated["against"], history)
        catalogue = replace(catalogue, actual=actual, actual_coverage=coverage)
    if (earlier := settings.get("previous")) is not None and run.is_for_now:
        previous = previous_orders(earlier, run.keys, options.ignore_case)
        catalogue = replace(catalogue, previous=previous)

    beside: list[Mapped] = [*sheets, *dated.values()]
    parts = [part, *in_stock, *(each.part for each in beside)]
    mapping = {file: [each for each in parts if each.file == file] for file in FILES}
    warnings = [*unused_settings(settings), *_unpaired(saved, mapping, settings), *history.warnings]
    account = [*map(sheet_line, sheets), *([calendar_line(calendar, drivers)] if calendar else [])]
    catalogue = replace(
        catalogue,
        warnings=[*dict.fromkeys(warnings + run.warnings)],
        attributes=_attributes(sheets, rows, catalogue, run),
        drivers=drivers,
        account=account + setting_lines(in_sales + sheets, catalogue, run),
        mapping=as_data(mapping),
    )
    return catalogue, [Sheet(part, rows, run), *beside] if rows else beside


def _unpaired(saved: Mapping, used: Mapping, settings: Settings) -> list[str]:
    """Warn of a kind of file that a saved mapping lacks, and of a part that got no file."""
    warnings = []
    for file in FILES if saved else ():
        by_part = sum(part.origin is not None for part in used[file])
        is_given = file in settings and file != "items"  # though it may have no rows
        if used[file] and file not in saved:
            warnings.append(f"The mapping has no part for {file}, so its meanings were guessed.")
        elif by_part < len(saved.get(file, ())) and file in settings.table and not is_given:
            warnings.append(f"The mapping has a part under {file} that no file was given for.")
    return warnings


def _tables_for(key: str, opened: Sequence[Opened]) -> list[Table]:
    """Return the tables in which a column can have this meaning. In an item file, any can."""
    able = [file for file in CAN_MEAN if file == "items" or key in {*CAN_MEAN[file], "item"}]
    return [table for each in opened if each.file in able for table in each.sheets]


def _left_to_sales(opened: Sequence[Opened], settings: Settings) -> list[tuple[str, str]]:
    """Return the meaning and the name of each column under `--column` that no other file has."""
    named = [(key, name) for key, names in setting_columns(settings).items() for name in names]
    named += [("status", name) for name, *_ in stated_statuses(settings)]
    # A file of open orders may have no rows this week, and then no columns either.
    excused = {key for each in opened if not each.sheets for key in CAN_MEAN[each.file]}
    return [
        (key, name)
        for key, name in named
        if key not in excused and not any(named_columns(t, name) for t in _tables_for(key, opened))
    ]


def _settings_in_sales(
    named: list[tuple[str, str]], rows: Lookup | None, opened: list[Opened], run: Run
) -> list[Sheet]:
    """Return the sales as a file of these `named` settings, if there are any."""
    fields: dict[Column, Field] = {}
    for key, name in named:
        own = [rows.table] if rows and key not in QUALIFIERS else []
        if not (among := _tables_for(key, opened) + own):
            raise InputError(f"--column {key} is for --items or --open-orders. Give one of them.")
        if not (own and named_columns(own[0], name)):
            raise no_such_column(name, key if key == "budget_column" else "column", among)
        fields |= named_fields(own[0], key, run.named[key])
    if not (rows and fields):
        return []
    meanings = {rows.table.columns.index(column): field for column, field in fields.items()}
    decimal = decimal_mark(rows.table, [*fields], run.options.decimal)
    return [Sheet(new_part("sales", rows.table, meanings, decimal=decimal), rows, run)]


def _attributes(
    sheets: list[Sheet], sales: Lookup | None, catalogue: Catalogue, run: Run
) -> dict[str, pd.Series]:
    """Return the columns to group by, keep or split by. A later item file wins."""
    attributes, in_sales = {}, [sales] if sales else []
    in_items = [sheet.lookup for sheet in sheets if sheet.file == "items"]
    found = [column.name for sheet in sheets for column in sheet.having("supplier")]
    of_suppliers = {*map(squeezed, found), "supplier"} if found else set()
    for name, setting in attribute_columns(run.settings).items():
        having = [each for each in in_items if each.table.called(name)]
        having = having or [each for each in in_sales if each.table.called(name)]
        if same_keys := [key for key in run.keys.columns if squeezed(key) == squeezed(name)]:
            attributes[name] = run.keys[same_keys[0]]
        elif having:
            labels = pd.Series("", run.keys.index)
            for each in having:
                later = each.text(each.table.find(name, setting))
                labels = later.where(later != "", labels)
            is_category = setting in ("by", "split_by") or name in run.settings.get("groups", ())
            attributes[name] = in_one_spelling(labels) if is_category else labels
        elif squeezed(name) in of_suppliers:
            # By this name, `sourcing` knows to put each item's chosen supplier there.
            attributes[name] = catalogue.suppliers.rename("supplier")
        else:
            raise no_such_column(name, setting, [each.table for each in in_items + in_sales])
    return attributes


def catalogue_for(source: Source, settings: Settings, models: Sequence[Model]) -> Catalogue:
    """The sales, with all that these models can use beside them."""
    informed = any(model.takes_knowledge for model in models)
    names = ", ".join(model.name for model in models)
    if not informed and settings.given(table_of(KnownAhead)):
        takers = " or ".join(name for name in MODELS if model_class(name).takes_knowledge)
        reason = f"does not apply to model {names}. Remove it, or use {takers}."
        settings.refuse(table_of(KnownAhead), reason)
    catalogue = read_files(source, settings)[0]
    calendar, last = catalogue.history.panel.calendar, catalogue.history.last
    if not informed:
        unused = [k for k in ("like", *_PRIOR) if k in catalogue.labels | catalogue.columns]
        warnings = (f"Model {names} does not use the item column {key}." for key in unused)
        return catalogue.warned(*warnings)
    if (region := settings["holidays"]) is not None:
        if not calendar.dated:
            raise InputError("holidays needs dates, but these periods are numbered. Remove it.")
        holidays, lacking = holidays_of(region, calendar.first, last)
        catalogue = replace(catalogue, holidays=holidays).warned(*lacking)
    columns = catalogue.columns | _priors(catalogue, settings)
    catalogue = replace(catalogue, columns=columns, groups=settings.get("groups", ()))
    catalogue = _with_likes(catalogue) if "like" in catalogue.labels else catalogue
    return catalogue.warned(*_missing_values(catalogue))


def _with_likes(catalogue: Catalogue) -> Catalogue:
    """An item that is like one with no sales starts where that does: from its prior or its like."""
    keys, ignore_case = catalogue.keys, catalogue.mapping["sales"].get("ignore_case", False)
    like = like_rows(keys, catalogue.labels["like"], ignore_case=ignore_case)
    unsold = ~np.pad((catalogue.history.panel.sales > 0).any(axis=1), (0, catalogue.new))
    columns, gap = dict(catalogue.columns), np.full(len(keys), np.nan)
    for _ in range(len(keys).bit_length() + 1):  # each pass doubles the steps that are followed
        for key in columns.keys() & _PRIOR:
            borrows = (like >= 0) & unsold[like] & np.isnan(columns[key])
            columns[key] = np.where(borrows, columns[key][like], columns[key])
        like = np.where((like >= 0) & unsold[like] & (like[like] >= 0), like[like], like)
    if (idle := (like >= 0) & unsold[like] & np.isnan(columns.get("prior_mean", gap))).any():
        catalogue = catalogue.warned(
            f"like is not used for {some_codes(keys[idle])}: it names an item with no sales."
        )
    return replace(catalogue, like=like, columns=columns)


def _priors(catalogue: Catalogue, settings: Settings) -> dict[str, Floats]:
    """An item's row gives its prior, and the flags that of the others."""
    if not any(key in catalogue.columns or key in settings for key in _PRIOR):
        return {}
    own = (catalogue.columns.get(key, np.full(len(catalogue), np.nan)) for key in _PRIOR)
    mean, sd = (
        np.where(np.isnan(each), settings.get(key, np.nan), np.where(each > 0, each, np.nan))
        for key, each in zip(_PRIOR, own, strict=True)
    )
    if (half := np.isnan(mean) != np.isnan(sd)).any():
        raise InputError(
            f"The item {quoted(','.join(catalogue.keys.iloc[half.argmax()]))} needs both a "
            "prior_mean and a prior_sd above 0, or neither."
        )
    return {"prior_mean": mean, "prior_sd": sd}


def _missing_values(catalogue: Catalogue) -> Iterator[str]:
    """Warn of each driver that lacks a value where there are sales."""
    sales = catalogue.history.panel.sales
    for driver in catalogue.drivers:
        past = driver.values[: len(sales), : sales.shape[1]]
        known = np.zeros((len(past), sales.shape[1]), bool)
        known[:, : past.shape[1]] = ~np.isnan(past)
        if count := int(np.count_nonzero(~known & ~np.isnan(sales))):
            yield (
                f"The driver {quoted(driver.name)} has no value for "
                f"{counted(count, 'observed period')} over all items. It is taken as usual there."
            )


# The day of the order, and a later day on which its horizon starts


def _day_after(last: int, key: str, settings: Settings, calendar: Calendar) -> int:
    """Return the day that a setting gives, which must follow the `last` one of the history."""
    day = int(typed_date(settings[key], settings["date_format"], key, calendar.dated).days[0])
    if day <= last:
        where = "before --today" if key != "today" and "today" in settings else "within the sales"
        raise InputError(
            f"{flag(key)} {calendar.label(day)} lies {where}. Give {calendar.label(last + 1)} or "
            f"later, or cut the sales off with --until {calendar.label(day - 1)}."
        )
    return day


def _up_to_today(history: History, settings: Settings) -> History:
    """Return the history as it stands on `today`, with the days since the sales not observed."""
    if "today" not in settings or "against" in settings.table:  # which tries the past
        return history
    # A last week counts as whole if it only lacks days on which the firm is closed.
    last_sale = min(history.last, history.own.last)
    calendar = history.panel.calendar
    today = _day_after(last_sale, "today", settings, calendar)
    gap, unit = today - history.last - 1, "day" if calendar.dated else "period"
    if gap > _LONGEST_GAP:
        raise InputError(
            f"--today {calendar.label(today)} is {counted(gap, unit)} after the sales end on "
            f"{calendar.label(last_sale)}. Check the date, or give later sales."
        )
    if gap <= 0:
        return history
    said = f"Today is {calendar.label(today)}, after {counted(gap, unit)} with no record of sales."
    return replace(history.unobserved_until(today), summary=(*history.summary, said))


def start_of(catalogue: Catalogue, settings: Settings) -> float:
    """The periods from the end of the history to `start`."""
    if "start" not in settings:
        return 0
    calendar, last = catalogue.history.panel.calendar, catalogue.history.last
    return calendar.time_of(_day_after(last, "start", settings, calendar)) - catalogue.now
