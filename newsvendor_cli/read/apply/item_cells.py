"""The cells of an item file or of open orders, as numbers, times, dates and kinds of row.

One rule holds for a cell that cannot be read. It stops the run if it may be a figure that the order
needs: any such cell of stock or open orders, a mistyped time, or a mistyped number in a column that
the user meant as that setting. Any other, such as the price `variable`, is a blank with a warning.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Warehouse
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.calendar import Calendar, first_days, months
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import Lookup
from newsvendor_cli.read.apply.measures import (
    DAYS_IN,
    currency_in,
    days_in,
    is_pack,
    measure_name,
    time_unit_of,
    without_currency,
)
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.numbers import BAD, means_blank, numbers
from newsvendor_cli.read.cells.table import Column, listed
from newsvendor_cli.read.mapping import Field, Mapped, Part, ReadOptions, RowKind
from newsvendor_cli.read.meanings import MONEY, PER_UNIT, TIMES, UNITS
from newsvendor_cli.read.words import ANSWERS, squeezed, words
from newsvendor_cli.sales.history import History, Sales
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import attribute_columns, general_key, setting_columns
from newsvendor_cli.settings.kinds import AMOUNT, MOST_PERIODS, Duration, Kind, Number, Switch

_OF_ITEMS = {"counts": "it changes nothing", "held": "that stock cannot be sold"}
_OF_ITEMS |= {"blocked": "the item is not to be bought"}
_SENSES = {
    "items": (_OF_ITEMS, "--column status=none heeds no status."),
    "suppliers": ({"counts": "it changes nothing", "blocked": "it takes no orders"}, ""),
    "price_list": ({"counts": "you can buy at that price", "closed": "you cannot"}, ""),
    "open_orders": (
        {"counts": "all of it is still to come", "closed": "none of it is"},
        "If a part has come, name that with --column received=NAME.",
    ),
}
"""For each file, the kinds that an unknown status may be, in words, and what else may settle it."""

_WORD = r"^[^\d#]*$"
"""A cell such as `variable`. One with a digit is a mistyped number, and `#REF!` is a lost one."""
_SIZE = "conver|umrechn|[ _]per[ _]"
_NO_STOCK = r"^not (stocked|tracked)$"
_RANGE = re.compile(r"(?i)^(?:>=|≥|from|ab)? ?(\d[\d.,]*) ?(?:\+|(?:[-–]|to) ?\d[\d.,]*)?$")
_INFINITE = r"^\+?(inf|infinity|∞)$"
_NO_DATE = r"^(-|0+([-/.]0+)*|YEAR-.*|\d\d?[-/.]\d\d?[-/.]YEAR)$"
_NO_DATE = _NO_DATE.replace("YEAR", "(1753|1899|1900|0001|9999)")
"""What systems write where no date is set."""


@dataclass
class Run:
    """What a run asks of its item files, and the moment that they tell of.

    It learns the last four of its fields as the files are read.
    """

    settings: Settings
    options: ReadOptions
    sales: Sales
    history: History
    keys: pd.DataFrame
    """The items of the sales, and then the new ones."""
    supplier_names: pd.Series | None = None
    """What the table of suppliers calls each, by its names and numbers. Its name is the file's."""
    warehouse: Warehouse | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def calendar(self) -> Calendar:
        return self.history.panel.calendar

    @cached_property
    def named(self) -> dict[str, tuple[str, ...]]:
        """The columns that `--column` names, by their meaning."""
        return setting_columns(self.settings)

    @property
    def uses_stock(self) -> bool:
        return "open_orders" in self.settings.table

    @property
    def is_for_now(self) -> bool:
        """Whether the result is about the coming periods, and no trial of the past."""
        return "against" not in self.settings.table

    @cached_property
    def today(self) -> int:
        """The day of the order, or that on which a replay starts, on the scale of the calendar."""
        if not (back := self.settings.get("periods", 0)):
            return self.history.last + 1
        panel = self.history.panel
        return int(self.calendar.starts(panel.periods - bool(panel.exposure[-1] < 1) - back))

    def periods_until(self, days: Floats) -> Floats:
        """Return the time from today until each of these days begins, in periods."""
        distinct, which = np.unique(days, return_inverse=True)
        times = np.array([self.calendar.time_of(int(day)) for day in distinct])
        return (times - self.calendar.time_of(self.today))[which]

    def coming_period(self, days: Floats) -> Ints:
        """Return the coming period that each day falls in, from 1. A past day is in the first."""
        ahead = np.floor(self.periods_until(days) + 1e-9) + 1
        return np.clip(ahead, 1, MOST_PERIODS).astype(np.int64)


def names(columns: Sequence[Column]) -> str:
    """Return the headers of some columns, each once, as the account lists them."""
    return listed([*dict.fromkeys(column.name for column in columns)], 8)


def figure(units: float) -> str:
    return counted(units, "unit").split()[0]


def plain_name(header: str) -> str:
    """Return a header without its gaps, and without a remark in brackets or a currency."""
    parts = words(re.sub(r"[(\[].*[)\]]", "", header))
    is_marked = len(parts) > 1 and (parts[-1] == "percent" or currency_in(parts[-1].upper()))
    return "".join(parts[:-1] if is_marked else parts)


def has_signs(column: Column) -> bool:
    """Say whether any cell has more than a number in it, such as a currency."""
    return not column.typed_numbers and bool(column.matches(r"[^\d.,-]").any())


def plain_amounts(column: Column) -> Column:
    """Return the column without the signs and codes of currencies, such as `ARS`."""
    return column.rewritten(without_currency) if has_signs(column) else column


def is_stated(column: Column, own: Field, key: str) -> bool:
    """Say whether the user meant a column as this setting, by naming it or by its very header."""
    return "named" in own.means or plain_name(column.name) == squeezed(key)


class Sheet(Mapped):
    """A mapped table whose rows are matched to items, and what its reading has to report."""

    def __init__(self, part: Part, lookup: Lookup, run: Run) -> None:
        super().__init__(lookup.table, part)
        self.lookup, self.run = lookup, run
        self.gives: dict[str, list[Column]] = {}
        """The columns of each setting that this run reads from it, the preferred one first."""
        self.steps: dict[str, list[str]] = defaultdict(list)
        """What was done to each setting's cells, as phrases of the account."""
        self.tallies: list[str] = []
        """The units under each value of the columns that sums ran across, as sentences."""
        self.by_row: dict[str, Floats] = {}
        """What each row adds to its item's `initial_stock` and `on_order`."""

    @property
    def kept(self) -> Mask:
        """The rows that are about an item, up to the end of the sales."""
        return self.lookup.kept & ~self.lookup.later

    @cached_property
    def of_sales(self) -> Mask:
        """The rows that are about an item of the sales, or about a supplier."""
        if self.file == "suppliers":
            return self.kept
        entries = self.lookup.entry[: len(self.run.history.keys)]
        return self.kept & np.isin(self.lookup.owner, entries)

    @cached_property
    def unused(self) -> list[Column]:
        """The named columns that have no meaning, and that no other setting asks for."""
        settings = self.run.settings
        wanted = {*map(squeezed, [*attribute_columns(settings), *settings.get("drivers", ())]), ""}
        return [c for c in self.table.columns if not (self[c].means or squeezed(c.name) in wanted)]

    def kind(self, key: str) -> Kind:
        """Return the kind of value that a setting takes."""
        setting = self.run.settings.item_columns.get(general_key(key))
        return setting.kind if setting else AMOUNT

    def is_stated(self, key: str) -> bool:
        """Say whether this run reads a setting from a column that the user meant as that."""
        return any(is_stated(column, self[column], key) for column in self.gives.get(key, [])[:1])

    def example(self, column: Column, rows: Mask) -> str:
        """Return the first of these cells and its row, as a message shows them."""
        row = int(rows.argmax())
        return f"{quoted(column.cell(row))} in row {self.table.rows[row]}"

    def adjusted(self, key: str, how: str, columns: list[Column]) -> None:
        """Record for the account how these columns changed what a setting's cells say."""
        self.steps[key].append(f"{how} {names(columns)}")

    def deducted(self, key: str, why: str, columns: list[Column], units: Floats) -> None:
        """Record for the account that these columns took so many units off each row."""
        if total := float(np.nansum(units[self.kept])):
            self.adjusted(key, f"less {figure(total)} {why}", columns)

    def warn(self, text: str) -> None:
        self.run.warnings.append(f"{self.table.source}: {text}")

    def warn_of_cells(self, column: Column, rows: Mask, what: str) -> None:
        """Warn that some cells were read as blank. `what` is what they should have been."""
        if rows.any():
            cells = f"{counted(int(rows.sum()), 'cell')} of {quoted(column.name)}"
            example = self.example(column, rows)
            self.warn(f"left out {cells} that cannot be {what}, such as {example}.")

    def rows_of(self, *kinds: RowKind) -> tuple[Mask, list[Column]]:
        """Return the rows that a status marks as any of these kinds, and the columns that do."""
        found = {column: self.kept & np.isin(own, kinds) for column, own in self.statuses.items()}
        rows = np.any([np.zeros(len(self.table), dtype=bool), *found.values()], axis=0)
        return rows, [column for column, own in found.items() if own.any()]

    def check_statuses(self, rows: Mask) -> None:
        """Stop at a status in these rows that the mapping does not explain."""
        for column, kinds in self.statuses.items():
            unknown = rows & (kinds == RowKind.UNKNOWN)
            if not (texts := column.texts(unknown)):
                continue
            if self.part.origin:
                raise self.new_status(column, texts)
            ruling, (senses, more) = f"status={column.name}:{texts[0]}=", _SENSES[self.file]
            answers = {clause: [ruling + kind] for kind, clause in senses.items()}
            if texts[0].isdecimal() and "initial_stock" in self.gives:
                answers["the column counts units"] = [f"unsellable={column.name}"]
            others = f", nor {listed(texts[1:])}" if texts[1:] else ""
            what = f"{self.example(column, unknown)} means under {quoted(column.name)}{others}"
            raise self.ask(f"cannot tell what {what}.", answers, more)

    def units(self, column: Column) -> Floats:
        """Return each row's count of units, with NaN for a gap."""
        values = numbers(column, self.part.decimal)
        if (bad := self.kept & (values == BAD)).any():
            bad &= ~column.matches(_NO_STOCK) & ~self.rows_of(RowKind.FEE)[0]
            self.table.refuse(column, bad & self.of_sales, "is not a number of single units")
            self.warn_of_cells(column, bad, "a number of units")
        return np.where(self.kept & (values != BAD), values, np.nan)

    def values(self, key: str, column: Column) -> Floats:
        """Return each row's value of a setting: NaN for a gap, and 0 or 1 for a switch."""
        if general_key(key) in UNITS:
            return self.units(column)
        kind, is_share = self.kind(key), key.endswith(("_level", "_rate"))
        plain = plain_amounts(column) if key in MONEY else column
        if key == "min_quantity":  # a break such as `100+`, `>= 100` or `10-49`
            plain = column.rewritten(lambda cell: _RANGE.sub(r"\1", cell))
        values = numbers(plain, self.part.decimal, percent=is_share)
        if is_share and "%" in column.name:
            values = np.where(values > 1, values / 100, values)
        if key in TIMES:
            values = self._in_periods(key, column, values)
        if isinstance(kind, Switch):
            answers = column.map(lambda text: ANSWERS.get(squeezed(text), BAD))
            values = np.where(np.isin(values, (0, 1)) | np.isnan(values), values, answers)

        bad = self.kept & (values == BAD)
        stated = is_stated(column, self[column], key)
        if bad.any() and isinstance(kind, Number):
            if kind.infinite:
                bad &= ~column.matches(_INFINITE)
            # A column such as `uplift` with no number in it is the user's own, unless it is named.
            has_numbers = np.isfinite(values[self.kept]).any()
            if ("named" in self[column].means and not has_numbers) or key == "min_quantity":
                self.table.refuse(column, bad, "is not a number")
            elif key in TIMES or (stated and (has_numbers or key in PER_UNIT)):
                problem = "is not a time such as 14d or 2w" if key in TIMES else "is not a number"
                self.table.refuse(column, bad & ~column.matches(_WORD), problem)
        if not stated and isinstance(kind, Number):
            unfit = np.isfinite(values) & ~kind.allows(np.nan_to_num(values))
            bad |= self.kept & unfit & (values != 0)  # a system's 0 may only mean "not set"
            values = np.where(unfit, np.nan, values)
        self.warn_of_cells(column, bad, key)
        return np.where(self.kept & ~bad, values, np.nan)

    def _in_periods(self, key: str, column: Column, plain: Floats) -> Floats:
        """Return each row's time in periods, given those that are `plain` numbers.

        A time's unit is that in its cell, or else in a column of units, or else the column's own.
        """
        calendar, counts = self.run.calendar, self.kept & np.isfinite(plain)
        lengths = np.full(len(plain), DAYS_IN.get(self[column].unit or "", BAD))
        for beside in self.having("time_unit") if key.startswith("lead_time") else ():
            stated = beside.map(lambda text: DAYS_IN.get(time_unit_of(text) or "", BAD))
            unknown = counts & ~beside.blank & (stated == BAD)
            self.table.refuse(beside, unknown, "is no unit of time")
            lengths = np.where(beside.blank, lengths, stated)
        if BAD in lengths[counts]:
            answers = {"it counts days": [f"{key}={column.name} (days)"]}
            answers[f"it counts {calendar.name}s"] = [f"{key}={column.name}"]
            raise self.ask(f"cannot tell the unit of {quoted(column.name)}.", answers)

        # A time that counts periods has NaN days, and stays as it is.
        days = np.where(counts, plain, np.nan) * lengths
        worded = self.kept & (plain == BAD)
        days[worded] = column.take(worded).map(lambda text: days_in(text, key))
        problem = "is a time, but these periods have no dates"
        undated = np.isfinite(days) & (not calendar.dated)
        self.table.refuse(column, undated, problem, "Give it as a number of periods")
        periods, kind = days / calendar.mean_days, self.kind(key)
        if isinstance(kind, Duration) and kind.whole and (timed := np.isfinite(days)).any():
            if not np.allclose(rounded := kind.rounded(periods[timed]), periods[timed]):
                self.steps[key].append("rounded to whole periods")
            periods[timed] = rounded
        return np.where(np.isnan(days), plain, periods)

    def days(self, column: Column, rows: Mask, date_format: str | None = None) -> Floats:
        """Return the date in each of these rows, on the scale of the calendar, or NaN.

        A month counts as its last day. A word such as `TBC` is no date, with a warning.
        """
        found = np.full(len(column), np.nan)
        rows = rows & ~column.map(means_blank) & ~column.matches(_NO_DATE)
        self.warn_of_cells(column, worded := rows & column.matches(_WORD), "a date")
        if not (rows := rows & ~worded).any():
            return found
        where = f"{self.table.source}, column {quoted(column.name)}"
        dates = read_dates(column.take(rows), date_format or self.part.date_format, where)
        if dates.known.any() and (dates.grain != "number") != self.run.calendar.dated:
            wanted = "dates" if self.run.calendar.dated else "the numbers of periods"
            raise InputError(f"{where} must have {wanted}, as the sales do.")
        unreadable = rows.copy()
        unreadable[rows] = ~dates.known
        self.table.refuse(column, unreadable, "is not a date like the others")
        are_months = dates.grain == "month"
        found[rows] = first_days(months(dates.days) + 1) - 1 if are_months else dates.days
        return found

    def days_either_way(self, column: Column, rows: Mask) -> tuple[Floats, Floats]:
        """Return the earlier and the later reading of each date. They differ only if nothing says
        whether the day or the month comes first, which need not matter."""
        try:
            return (days := self.days(column, rows)), days
        except InputError:
            if self.part.date_format:
                raise
            one, other = (self.days(column, rows, order) for order in ("dmy", "mdy"))
            return np.minimum(one, other), np.maximum(one, other)

    def pack_factor(self, key: str) -> Floats | float:
        """Return what turns each row's figure for a setting into one for the unit that is sold."""
        own, factor = self.gives[key][0], np.ones(len(self.table))
        for column in self.having("price_unit")[:1] if key == "cost" else ():
            if ((per := self.units(column)) > 1).any():
                factor = np.where(per > 1, 1 / np.fmax(per, 1), 1)
                self.adjusted(key, "converted from packs by", [column])
        rows, why = self._packed_rows(own)
        if not rows.any():
            return factor
        if not (sizes := self.having("units_per_pack")):
            likely = [c for c in self.unused if re.search(_SIZE, c.name, re.IGNORECASE)]
            name = next((c.name for c in likely + self.having("pack_size")), "NAME")
            answers = {f"{name} has the units in a pack": [f"units_per_pack={name}"]}
            answers["the figures are right as they stand"] = ["units_per_pack=none"]
            raise self.ask(f"{why}, so {quoted(own.name)} may not be in units sold.", answers)
        size = np.where(rows, self.units(sizes[0]), 1)
        self.table.refuse(sizes[0], ~(size > 0), "is not a number of units in a pack")
        if (size != 1).any():
            self.adjusted(key, "converted from packs by", sizes[:1])
        return factor / size if key in PER_UNIT else factor * size

    def _packed_rows(self, column: Column) -> tuple[Mask, str]:
        """Return the rows in which a column's figure is for a pack, and what shows that."""
        rows, unit = self.kept & ~column.blank, self[column].unit
        if not (measures := self.having(unit or "")):
            return rows & (unit == "pack"), f"{quoted(column.name)} counts packs"
        own, smaller = measures[0], self.having("sales_unit") + self.having("stock_unit")
        if (base := next((each for each in smaller if each is not own), None)) is None:
            rows &= own.map(is_pack)
        else:
            rows &= (own.map(measure_name) != base.map(measure_name)) & ~own.blank & ~base.blank
        return rows, f"{quoted(own.name)} is {self.example(own, rows)}"
