"""`inspect`: how the files are read, shown so that it can be checked, and saved as a mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.commands.base import Content, Context, Result, called, documented
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import counted, flag, listed
from newsvendor_cli.read.apply.item_cells import Sheet
from newsvendor_cli.read.apply.keys import Lookup
from newsvendor_cli.read.catalogue import read_files
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.detect.item_headers import named_columns
from newsvendor_cli.read.mapping import FILES, Mapped, Question
from newsvendor_cli.read.mapping_file import as_yaml
from newsvendor_cli.report.blocks import Block, Bullets, Column, Section, Table
from newsvendor_cli.report.text import printable, units
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import (
    ItemFile,
    OpenOrderFile,
    Reading,
    ReorderSettings,
    Source,
    table_of,
)

_MOST_ROWS = 4
"""Of each file, for a traced item."""
_MOST_SHOWN = 40
"""Columns of one file, or kinds of row."""
_MOST_VALUES = 100
_ABOUT_READING = {*table_of(Reading, ItemFile, OpenOrderFile), "drivers", "out"}
_ABOUT_READING |= {"keep", "groups", "only_listed", "budget_column", "warehouse", *FILES}


@documented("inspect")
def inspect(sales: Source, **keywords: Unpack[ReorderSettings]) -> "Inspection":
    """How `reorder` would read these files. Write its `yaml` to a file, to give as `mapping`.

    >>> found = inspect("examples/invoices.csv", items="examples/item_list.csv")
    >>> found.mapping["items"]["columns"]["Inventory"]
    'initial_stock'
    """
    with called("inspect", keywords) as (settings, context):
        return run(settings, context, sales)


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Result):
    """What was read from each file, and by which mapping."""

    mapping: Mapping[str, Any]
    """As plain data."""
    yaml: str
    """The same, as the text of a file."""
    columns: pd.DataFrame
    """A row for each `file` and `column`, with what it `means` and an `example`."""
    kinds: pd.DataFrame
    """The `rows` and `units` under each `value` of a status, and the `kind` that it marks."""
    traces: Mapping[str, Sequence[str]]
    """For a few items, the lines that lead from their rows to their stock and open orders."""
    summary: Sequence[str]
    account: Sequence[str]
    warnings: Sequence[str]

    _shown = ("columns", "kinds")

    def to_dict(self) -> dict[str, Any]:
        keys = ("mapping", "columns", "kinds", "traces", "summary", "account", "warnings")
        return {key: getattr(self, key) for key in keys}

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for file, columns in self.columns.groupby("file", sort=False):
            used = columns[columns["means"] != "unused"]
            unused = columns.loc[columns["means"] == "unused", "column"]
            inside: list[Block] = [_table(used)]
            inside += [f"Not used: {listed(unused, _MOST_SHOWN)}."] if len(unused) else []
            if len(kinds := self.kinds[self.kinds["file"] == file]):
                inside.append(Section("", [_table(kinds)]))
            blocks.append(Section(str(file), inside))
        blocks += [Section(f"Item {name}", [Bullets(lines)]) for name, lines in self.traces.items()]
        return [*blocks, Section("In all", [*self.summary, *self.account])]

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        return {settings["out"]: self.yaml} if settings["out"] else {}


def run(settings: Settings, context: Context, sales: Source) -> Inspection:
    """Read the files. At a terminal, put each question to the user, and read them again."""
    while True:
        try:
            catalogue, tables = read_files(sales, settings, trace=True)
            break
        except Question as question:
            if context.ask is None or not question.answers:
                raise
            answer = question.answers[context.ask(question.asked, [*question.answers])]
            before, settings = settings, _with_answer(settings, answer)
            if all(settings[key] == before[key] for key in answer):
                raise  # it would be asked for ever
    of_sales, *sheets = (each for each in tables if isinstance(each, Sheet))
    kinds = [row for each in tables for row in _kinds(each)]
    idle = [*map(flag, sorted({*settings.stated} - {*_ABOUT_READING, *settings.item_columns}))]
    unused = [f"inspect orders nothing, so it does not use {listed(idle, 20)}."] if idle else []
    return Inspection(
        mapping=catalogue.mapping,
        yaml=as_yaml(catalogue.mapping),
        columns=pd.concat(map(_columns, tables), ignore_index=True),
        kinds=pd.DataFrame(kinds, columns=["file", "column", "value", "kind", "rows", "units"]),
        traces={
            ",".join(catalogue.keys.iloc[item]): _trace(catalogue, of_sales, sheets, item)
            for item in _telling_items(catalogue, sheets)
        },
        summary=catalogue.history.summary,
        account=catalogue.account,
        warnings=[*catalogue.warnings, *unused],
    )


def _with_answer(settings: Settings, answer: Mapping[str, Any]) -> Settings:
    """Return the settings with those of an answer. A list is added to what was given."""
    lists = {key: value for key, value in answer.items() if isinstance(value, list)}
    added = {key: [*dict.fromkeys([*settings.get(key, ()), *new])] for key, new in lists.items()}
    return settings.changed(**{**answer, **added})


def _table(frame: pd.DataFrame) -> Table:
    def column(name: str, cells: pd.Series) -> Column:
        if name in ("rows", "units"):
            return Column(name.title(), [*map(units, cells)])
        return Column(name.title(), [printable(cell, 40) for cell in cells], text=True)

    return Table(
        [column(name, frame[name].head(_MOST_SHOWN)) for name in frame.columns.drop("file")]
    )


def _columns(mapped: Mapped) -> pd.DataFrame:
    """Return each column's meaning. Those that a part does not list, such as periods, share one."""
    table, rows = mapped.table, []
    pairs = (pair.split("=", 1) for pair in mapped.part.column)
    named = {column: (key,) for key, name in pairs for column in named_columns(table, name)}
    for place, own in mapped.fields.items():
        name, column = mapped.headers[place], table.columns[place]
        means = ", ".join(own.means + named.get(column, ())) or "unused"
        unit = f" (unit: {own.unit})" if own.unit else ""
        rows.append((table.source, name, means + unit, next(iter(column.sample), "")))
    if others := [table.columns[place].name for place in mapped.unlisted]:
        if mapped.part.shape in ("wide", "dates-down"):
            rows.append((table.source, f"{others[0]} to {others[-1]}", "quantity", ""))
        else:
            rows.append((table.source, listed(others), "unused", ""))
    return pd.DataFrame(rows, columns=["file", "column", "means", "example"])


def _kinds(mapped: Mapped) -> list[tuple[Any, ...]]:
    """Return the rows and units under each value of each status, as they stand in the file."""
    rows, amounts = [], pd.Series(np.nan, range(len(mapped.table)))
    for column in (mapped.having("initial_stock") or mapped.having("on_order", "quantity"))[:1]:
        amounts[:] = np.nan_to_num(numbers(column, mapped.part.decimal), posinf=0)
    for column in mapped.having("status"):
        for value, own in islice(amounts.groupby(column.strings(), sort=False), _MOST_VALUES):
            kind, total = mapped[column].kind_of(str(value)).name.lower(), own.sum(min_count=1)
            rows.append((mapped.table.source, column.name, value, kind, len(own), total))
    return rows


def _telling_items(catalogue: Catalogue, sheets: list[Sheet]) -> list[int]:
    """Return the best seller, and for each other file the item with the most rows in it."""
    items = [int(np.nansum(catalogue.history.panel.sales, axis=1).argmax())]
    for sheet in sheets:
        rows = sheet.lookup.sums(np.ones(len(sheet.table)))
        rows[items] = np.nan
        items += [] if np.isnan(rows).all() else [int(np.nanargmax(rows))]
    return items


def _trace(catalogue: Catalogue, sales: Sheet, sheets: list[Sheet], item: int) -> list[str]:
    """Return an item's latest sales and its rows in each file, and then what they come to."""
    panel, lines = catalogue.history.panel, []
    if item < len(panel):
        if (sold := sales.lookup.units) is not None:
            own = _rows_of(sales.lookup, item)
            lines += [f"{_row(sales, row)}: {units(sold[row])} sold" for row in own[-2:]]
        latest = "; ".join(map(units, panel.sales[item, -6:]))
        total = counted(float(np.nansum(panel.sales[item])), "unit")
        lines.append(f"Sales: {total} in all, and in the latest {panel.calendar.name}s {latest}.")
    for sheet in sheets:
        own = _rows_of(sheet.lookup, item)
        lines += [_row(sheet, row) + _outcome(sheet, row) for row in own[:_MOST_ROWS]]
        if more := len(own[_MOST_ROWS:]):
            lines.append(f"{sheet.table.source} has {counted(more, 'more row')} for it.")
    values = {key: each[item] for key, each in catalogue.columns.items()}
    settings = [f"{key} {units(value)}" for key, value in values.items() if not np.isnan(value)]
    settings += [f"{key} {each[item]}" for key, each in catalogue.labels.items() if each[item]]
    return lines + ([f"So it has: {'; '.join(settings)}."] if settings else [])


def _rows_of(lookup: Lookup, item: int) -> Ints:
    return lookup.rows[lookup.own.item == lookup.entry[item]]


def _row(mapped: Mapped, row: int) -> str:
    """Return the cells of a row that are read."""
    used = (mapped.table.columns[place] for place, own in mapped.fields.items() if own.means)
    filled = [each for each in used if each.cell(row)][:_MOST_SHOWN]
    cells = ", ".join(f"{each.name} {printable(each.cell(row), 30)}" for each in filled)
    return f"{mapped.table.source}, row {mapped.table.rows[row]} ({cells})"


def _outcome(sheet: Sheet, row: int) -> str:
    words = {"initial_stock": "to sell", "on_order": "to come"}
    parts = [
        f"{units(np.nan_to_num(each[row]))} {words[key]}" for key, each in sheet.by_row.items()
    ]
    return f": {' and '.join(parts)}" if parts else ""
