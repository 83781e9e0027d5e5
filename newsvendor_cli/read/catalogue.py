"""A sales file, and the files that go with it, as a `Catalogue`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Account, Catalogue
from newsvendor_cli.catalogue.holidays import holiday_warnings, holidays_of
from newsvendor_cli.catalogue.knowledge import like_rows
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.errors import InputError, counted, listed, quoted
from newsvendor_cli.read.account import setting_lines, sheet_line
from newsvendor_cli.read.apply.item_cells import Run, Sheet
from newsvendor_cli.read.apply.keys import in_one_spelling
from newsvendor_cli.read.apply.lookup import Lookup
from newsvendor_cli.read.cells.table import Table, called, no_such_column
from newsvendor_cli.read.dated import Dated, past_orders, read_dated
from newsvendor_cli.read.detect.formats import decimal_mark
from newsvendor_cli.read.detect.item_headers import (
    CAN_MEAN,
    named_fields,
    named_places,
    time_unit_in,
)
from newsvendor_cli.read.drivers import read_drivers
from newsvendor_cli.read.items import Opened, match_items, match_others, open_file, read_items
from newsvendor_cli.read.mapping import FILES, Field, Mapped, Mapping, Part, headers
from newsvendor_cli.read.mapping_file import as_data, read_mapping
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.previous import previous_orders
from newsvendor_cli.read.sales import SalesFile, read_sales
from newsvendor_cli.read.today import up_to_today
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import SomeItems
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.catalogue import KnownAhead
from newsvendor_cli.settings.columns import (
    QUALIFIERS,
    attribute_columns,
    general_key,
    setting_columns,
    stated_statuses,
)
from newsvendor_cli.settings.keywords import Source, table_of
from newsvendor_cli.settings.kinds import Place
from newsvendor_cli.settings.reading import Reading
from newsvendor_cli.settings.rules import unused_settings

_ONE_EACH = ("open_orders", "suppliers", "price_list")
_PRIOR = ("prior_mean", "prior_sd")


@dataclass(frozen=True)
class Files:
    """A catalogue with what it was read from, for `inspect` to show."""

    catalogue: Catalogue
    mapping: Mapping
    tables: list[Mapped]
    """Each file with its part, from the sales on."""
    sales: SalesFile
    sheets: list[Sheet]


def read_options(settings: Settings) -> ReadOptions:
    """Return the options for reading the sales."""
    keys = settings.given(Reading.__annotations__.keys() - {"today", "mapping"})
    named = setting_columns(settings)
    of_settings = [name for key in named if key not in QUALIFIERS for name in named[key]]
    return ReadOptions(
        **{key: settings[key] for key in keys},
        value_columns=(*of_settings, *settings.get("drivers", ())),
        attribute_columns=tuple(attribute_columns(settings)),
        has_drivers=bool(settings.given(["drivers", "calendar"])),
    )


def read_catalogue(source: Source, settings: Settings) -> Catalogue:
    """Read the sales and every file that the settings give beside them."""
    return read_files(source, settings).catalogue


def read_files(source: Source, settings: Settings, *, trace: bool = False) -> Files:
    """Read all the files, each by its part of the `mapping` or else as it is detected.

    A column that a setting names is that of an item file, or else that of the sales. With `trace`,
    the rows of the sales are kept.
    """
    saved = Mapping() if (path := settings["mapping"]) is None else read_mapping(path)
    saved, settings = _with_named_columns_as_flags(saved, settings)
    options = read_options(settings)
    sources = [("items", each) for each in settings.get("items", ())]
    sources += [(file, settings[file]) for file in settings.given(_ONE_EACH)]
    opened = [open_file(each, file, settings, options, saved) for file, each in sources]
    options = replace(options, in_item_file=_named_elsewhere(opened, settings))
    read = read_sales(Place().read("sales", source), options, saved, trace)
    sales, (part, *in_stock) = read.sales, read.parts
    options = replace(options, exclude=part.exclude, ignore_case=part.ignore_case)

    history = up_to_today(sales.history(), settings)
    run = Run(settings, options, history, history.keys)
    sheets, is_listed, unmatched = match_items(opened, run)
    if settings.get("only_listed"):
        settings.require(["items"], by="only_listed")
        if not is_listed.any():
            files = listed(sheet.table.source for sheet in sheets)
            raise InputError(f"only_listed: {files} lists no item of the sales.")
        sales = SomeItems(sales, is_listed)
        history = run.history = up_to_today(sales.history(), settings)
        run.keys = pd.concat([history.keys, run.keys[len(is_listed) :]], ignore_index=True)
    if run.warehouse:  # which gets a row for every product
        there = run.keys.assign(**{run.warehouse.column: run.warehouse.name})
        run.keys = pd.concat([run.keys, there]).drop_duplicates(ignore_index=True)
    keys = run.keys
    for sheet in sheets:
        sheet.lookup = (
            sheet.lookup if sheet.lookup.keys is keys else replace(sheet.lookup, keys=keys)
        )

    rows = None if read.rows is None else Lookup(read.rows, keys, options.ignore_case)
    _check_named_columns(opened, rows, settings)
    in_sales = _settings_in_sales(rows, sheets, run) if rows else []
    sheets += match_others(opened, run)
    own = read_items(in_sales + sheets, run)
    for name, field in in_sales[0].mapped.part.columns.items() if in_sales else ():
        means = (*part.columns.get(name, Field()).means, *field.means)
        part = replace(part, columns=part.columns | {name: replace(field, means=means)})

    names = settings.get("drivers", ())
    dated = {
        file: read_dated(settings[file], file, keys, history, options, saved, named)
        for file, named in (("calendar", names), ("against", ()))
        if file in settings
    }
    tables = [Mapped(rows.placed.table, part)] if rows else []
    by_day = None
    if rows and history.own and rows.placed.moments is not None:
        by_day = Dated(tables[0], rows, history.own.calendar)
    drivers, of_calendar, doubts = read_drivers(names, by_day, dated.get("calendar"), history)
    actual = coverage = previous = None
    if "against" in dated:
        actual, coverage = past_orders(dated["against"], history)
    if (earlier := settings.get("previous")) is not None and "against" not in settings.table:
        previous = previous_orders(earlier, keys, options.ignore_case)

    beside = [each.mapped for each in sheets] + [each.mapped for each in dated.values()]
    mapping = Mapping((part, *in_stock, *(each.part for each in beside)))
    warnings = [*unused_settings(settings), *_unpaired(saved, mapping, settings), *history.warnings]
    own.warnings = [*warnings, *dict.fromkeys([*unmatched, *own.warnings, *doubts])]
    account = [*map(sheet_line, sheets), *of_calendar, *setting_lines(in_sales + sheets, own, run)]
    catalogue = Catalogue(
        sales=sales,
        history=history,
        keys=keys,
        **vars(own),
        attributes=_attributes(sheets, rows, own.labels, run),
        drivers=drivers,
        actual=actual,
        actual_coverage=coverage,
        previous=previous,
        warehouse=run.warehouse,
        account=Account(account, as_data(mapping)),
    )
    return Files(catalogue, mapping, tables + beside, read, sheets)


def _unpaired(saved: Mapping, used: Mapping, settings: Settings) -> list[str]:
    """Warn of a kind of file that a saved mapping lacks, and of a part that got no file."""
    warnings = []
    for file in FILES if saved.parts else ():
        by_part = sum(part.origin is not None for part in used.of(file))
        is_given = file in settings and file != "items"  # though it may have no rows
        if used.of(file) and not saved.of(file):
            warnings.append(f"The mapping has no part for {file}, so its meanings were guessed.")
        elif by_part < len(saved.of(file)) and file in settings.table and not is_given:
            warnings.append(f"The mapping has a part under {file} that no file was given for.")
    return warnings


def _with_named_columns_as_flags(saved: Mapping, settings: Settings) -> tuple[Mapping, Settings]:
    """Turn each setting that a mapping takes from the sales back into its `--column`."""
    pairs, parts = [*settings.get("column", ())], list(saved.parts)
    wanted = {*settings.item_columns} - {*setting_columns(settings)}
    for place, part in enumerate(saved.parts):
        for name, own in part.columns.items() if part.file == "sales" else ():
            if "named" in own.means[1:]:
                *others, key = own.means[: own.means.index("named", 1)]
                columns = parts[place].columns | {name: Field(tuple(others))}
                parts[place] = replace(part, columns=columns)
                unit = "" if own.unit in (None, "period", time_unit_in(name)) else f" ({own.unit}s)"
                pairs += [f"{key}={name}{unit}"] if general_key(key) in wanted else []
    return Mapping(tuple(parts)), settings.changed(column=pairs or None)


def _tables_for(key: str, opened: Sequence[Opened]) -> list[Table]:
    """Return the tables in which a column can have this meaning. In an item file, any can."""
    able = [
        each for each in opened if each.file == "items" or key in {"item", *CAN_MEAN[each.file]}
    ]
    return [table for each in able for table in each.sheets]


def _named_elsewhere(opened: list[Opened], settings: Settings) -> frozenset[str]:
    """Return the named columns that the sales need not have, because another file does."""
    named = [(key, name) for key, names in setting_columns(settings).items() for name in names]
    found = {
        name
        for key, name in named + [("", name) for name in attribute_columns(settings)]
        if any(named_places(table, name) for table in _tables_for(key, opened))
        or (not key and name.casefold() == "supplier" and opened)
    }
    return frozenset(found.difference(settings.get("drivers", ())))


def _check_named_columns(opened: list[Opened], sales: Lookup | None, settings: Settings) -> None:
    """Refuse a name under `--column` that no file has."""
    named = [(key, name) for key, names in setting_columns(settings).items() for name in names]
    for key, name in named + [("status", name) for name, *_ in stated_statuses(settings)]:
        among = _tables_for(key, opened)
        among += [sales.placed.table] if sales and key not in QUALIFIERS else []
        if any(key in CAN_MEAN[each.file] and not each.sheets for each in opened):
            continue  # there are no open orders this week
        if not among:
            raise InputError(f"--column {key} is for --items or --open-orders. Give one of them.")
        if not any(named_places(table, name) for table in among):
            raise no_such_column(name, key if key == "budget_column" else "column", among)


def _settings_in_sales(rows: Lookup, items: list[Sheet], run: Run) -> list[Sheet]:
    """Return the sales as a file of those named settings that no item file gives, if any."""
    table = rows.placed.table
    fields = {
        place: own
        for key, names in run.named.items()
        if key not in QUALIFIERS and not any(each.mapped.places(key) for each in items)
        for place, own in named_fields(table, key, run.options.set_aside(names)).items()
    }
    if not fields:
        return []
    decimal = decimal_mark(table, [table.columns[place] for place in fields], run.options.decimal)
    columns = {headers(table)[place]: own for place, own in fields.items()}
    return [Sheet(Mapped(table, Part(file="sales", decimal=decimal, columns=columns)), rows, run)]


def _attributes(
    sheets: list[Sheet], sales: Lookup | None, texts: dict[str, pd.Series], run: Run
) -> dict[str, pd.Series]:
    """Return the columns to group by, keep or split by. A later item file wins."""
    attributes, in_sales = {}, [sales] if sales else []
    in_items = [sheet.lookup for sheet in sheets if sheet.file == "items"]
    found = [column.name for sheet in sheets for column in sheet.mapped.columns("supplier")]
    of_suppliers = {*map(squeezed, found), "supplier"} if found else set()
    for name, setting in attribute_columns(run.settings).items():
        having = [each for each in in_items if called(each.placed.table, name)]
        having = having or [each for each in in_sales if called(each.placed.table, name)]
        if same_keys := [key for key in run.keys.columns if squeezed(key) == squeezed(name)]:
            attributes[name] = run.keys[same_keys[0]]
        elif having:
            *earlier, labels = (
                each.text(each.placed.table.columns[each.placed.table.find(name, setting)])
                for each in having
            )
            for other in reversed(earlier):
                labels = labels.where(labels != "", other)
            is_category = setting in ("by", "split_by") or name in run.settings.get("groups", ())
            attributes[name] = in_one_spelling(labels) if is_category else labels
        elif squeezed(name) in of_suppliers:
            # By this name, `sourcing` knows to put each item's chosen supplier there.
            attributes[name] = pd.Series(texts.get("supplier", ""), run.keys.index, name="supplier")
        else:
            raise no_such_column(name, setting, [each.placed.table for each in in_items + in_sales])
    return attributes


def catalogue_for(source: Source, settings: Settings, models: Sequence[Model]) -> Catalogue:
    """The sales, with all that these models can use beside them."""
    informed = any(model.takes_knowledge for model in models)
    names = ", ".join(model.name for model in models)
    if not informed and settings.given(table_of(KnownAhead)):
        takers = " or ".join(name for name in MODELS if model_class(name).takes_knowledge)
        settings.refuse(
            table_of(KnownAhead), f"does not apply to model {names}. Remove it, or use {takers}."
        )
    catalogue = read_catalogue(source, settings)
    if not informed:
        unused = [
            key for key in ("like", *_PRIOR) if key in {*catalogue.labels, *catalogue.columns}
        ]
        warnings = [f"Model {names} does not use the item column {key}." for key in unused]
        return replace(catalogue, warnings=(*catalogue.warnings, *warnings))
    if (region := settings["holidays"]) is not None:
        catalogue = _with_holidays(catalogue, region)
    if (like := catalogue.labels.get("like")) is not None:
        ignore_case = catalogue.account.mapping["sales"].get("ignore_case", False)
        rows = like_rows(catalogue.keys, like, ignore_case=ignore_case)
        catalogue = replace(catalogue, like=rows)
    return replace(
        _with_priors(catalogue, settings),
        groups=settings.get("groups", ()),
        warnings=(*catalogue.warnings, *_missing_values(catalogue)),
    )


def _with_holidays(catalogue: Catalogue, region: str) -> Catalogue:
    """The catalogue with the region's holidays, and a warning if it has none."""
    calendar, last = catalogue.history.panel.calendar, catalogue.history.last
    if not calendar.dated:
        raise InputError("holidays needs dates, but these periods are numbered. Remove it.")
    holidays = holidays_of(region, calendar.first, last)
    warnings = holiday_warnings(region, holidays, calendar.first, last)
    return replace(catalogue, holidays=holidays, warnings=(*catalogue.warnings, *warnings))


def _with_priors(catalogue: Catalogue, settings: Settings) -> Catalogue:
    """An item's row gives its prior, and the flags that of the others."""
    if not any(key in catalogue.columns or key in settings for key in _PRIOR):
        return catalogue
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
    return replace(catalogue, columns={**catalogue.columns, "prior_mean": mean, "prior_sd": sd})


def _missing_values(catalogue: Catalogue) -> list[str]:
    sales, counts = catalogue.history.panel.sales, {}
    for driver in catalogue.drivers:
        past = driver.values[: len(sales), : sales.shape[1]]
        known = np.zeros((len(past), sales.shape[1]), bool)
        known[:, : past.shape[1]] = ~np.isnan(past)
        counts[driver.name] = int(np.count_nonzero(~known & ~np.isnan(sales)))
    return [
        f"The driver {quoted(name)} has no value for {counted(count, 'observed period')} over all "
        "items. It is taken as usual there."
        for name, count in counts.items()
        if count
    ]
