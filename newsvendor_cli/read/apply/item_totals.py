"""Several files as one set of item columns: who overrules whom, and what is really on its way."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, LapsedOrders
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.buying import price_rows, supplier_terms
from newsvendor_cli.read.apply.item_cells import Run, Sheet, has_signs, is_stated
from newsvendor_cli.read.apply.items import file_values
from newsvendor_cli.read.apply.keys import in_one_spelling, shown, sums_by
from newsvendor_cli.read.apply.measures import currency_in, sign_in, sign_of_header
from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.meanings import MONEY, UNITS
from newsvendor_cli.read.words import loosely
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.kinds import Duration, Number

_WAYS_TO_AIM = (
    {"unit_profit", "unit_loss"},
    {"price", "salvage", "penalty"},
    {"service_level", "target_fill_rate"},
)
"""The ways to state what an order aims at. A cost alone is none of them."""
_NEED_A_COST = {"budget", "overall_fill_rate", "holding_rate", "supplier_minimum"}
_GRACE_DAYS, _GRACE_PERIODS = 30, 4
"""How late any line may be, beyond twice its lead time. The second is for numbered periods."""


def choose_columns(sheets: Sequence[Sheet], run: Run) -> None:
    """Give each sheet the columns that this run reads from it.

    A column that the user meant as a setting is always read. One under another name gives way
    to a flag for its setting, and to an aim of the order that is stated in another way.
    """
    settings = run.settings
    known = {*settings.item_columns, "min_quantity", *settings.given(["budget_column"])}
    for sheet in sheets:
        meanings = [key for own in sheet.fields.values() for key in own.means]
        sheet.gives = {k: sheet.having(k) for k in meanings if general_key(k) in known}
    meant = {key for sheet in sheets for key in sheet.gives if sheet.is_stated(key)}
    stated = {*settings.stated, *meant}
    ways = [way for way in _WAYS_TO_AIM if way & stated]
    overruled = {key for way in _WAYS_TO_AIM if ways and way not in ways for key in way}
    # A cost would make a price into a second aim, unless it is needed for something else.
    if len(ways) > 1 and "price" in meant and not _NEED_A_COST & stated:
        overruled.add("cost")

    def is_read(sheet: Sheet, key: str, column: Column) -> bool:
        if sheet.file == "open_orders":
            return key == "on_order"
        if sheet.file == "price_list" and key == "cost":
            return True
        if key in settings or (general_key(key) in UNITS and not run.uses_stock):
            return is_stated(column, sheet[column], key)
        return sheet.is_stated(key) or key not in overruled

    for sheet in sheets:
        read = {k: [c for c in own if is_read(sheet, k, c)] for k, own in sheet.gives.items()}
        sheet.gives = {key: columns for key, columns in read.items() if columns}


def joined(sheets: Sequence[Sheet], run: Run) -> Catalogue:
    """Read the files and join them. Where two state the same setting for an item, the later wins.

    An item's open orders are one setting, dated or not, so that they never count twice.
    """
    total = Catalogue(run.sales, run.history, run.keys, warehouse=run.warehouse)
    keys, lines, gap = run.keys, None, np.full(len(total), np.nan)

    def warn(sheet: Sheet, what: str, differs: Mask) -> None:
        if differs.any():
            run.warnings.append(
                f"{sheet.table.source} and an earlier file differ on {what} for "
                f"{counted(int(differs.sum()), 'item')}, such as "
                f"{shown(keys, int(differs.argmax()))}. The later file counts."
            )

    for sheet in sheets:
        if sheet.file == "suppliers":
            total = replace(total, supplier_terms=supplier_terms(sheet))
            continue
        if sheet.file == "price_list":
            total = replace(total, price_list=price_rows(sheet, total.supplier_terms))
            continue
        values = file_values(sheet)
        # Dates of expiry belong to the count of stock that they came with.
        stock = [each.get("initial_stock", gap) for each in (total.columns, values.numbers)]
        lots = [own for key, own in values.numbers.items() if general_key(key) == "expires_N"]
        recounted = (np.abs(stock[0] - stock[1]) > 0) | ~np.isnan([gap, *lots]).all(axis=0)
        for key in [key for key in total.columns if general_key(key) == "expires_N"]:
            total.columns[key] = np.where(recounted, np.nan, total.columns[key])
        for key, own in values.numbers.items():
            so_far = total.columns.get(key, gap)
            warn(sheet, key, (np.abs(so_far - own) > 0) & (key != "owes"))
            total.columns[key] = np.where(np.isnan(own), so_far, own)
        for key, labels in values.labels.items():
            if (before := total.labels.get(key)) is not None:
                differs = (before.map(loosely) != labels.map(loosely)) & (before != "")
                warn(sheet, key, (differs & (labels != "")).to_numpy() & (key != "description"))
                labels = labels.where(labels != "", before)
            total.labels[key] = in_one_spelling(labels) if key == "supplier" else labels
        if values.lines:
            earlier, lines = lines, pd.concat(values.lines, ignore_index=True)
            if earlier is not None:
                apart = np.abs(_by_item(earlier, len(keys)) - _by_item(lines, len(keys)))
                warn(sheet, "on_order", apart > 1e-9)
                earlier.loc[earlier["item"].isin(lines["item"]), ["units", "day"]] = 0, np.nan
                lines = pd.concat([earlier, lines], ignore_index=True)

    for sheet in filter(lambda each: each.file == "suppliers", sheets):
        # From here on, a supplier's row is about the items that name it.
        named = pd.DataFrame({"supplier": total.labels.get("supplier", "")}, keys.index)
        sheet.lookup = replace(sheet.lookup, keys=named)

    owes = np.nan_to_num(total.columns.pop("owes", gap))
    if lines is not None:
        is_lapsed = run.today - lines["day"] > _patience(total, run)[lines["item"]]
        total = replace(total, lapsed=_overdue(lines[is_lapsed], len(keys)))
        lines.loc[is_lapsed, "units"] = 0
        lines = _less_what_is_owed(lines, owes, total, run)
        total = replace(total, late=_overdue(lines[lines["day"] < run.today], len(keys)))
        for period, some in lines.groupby("period"):
            total.columns[f"due_{period}" if period else "on_order"] = _by_item(some, len(keys))
    _floor_stock(total, owes, sheets, run)
    return replace(total, currency=_one_currency(sheets, total, run))


def _by_item(lines: pd.DataFrame, items: int) -> Floats:
    """Return each item's units in these lines, or NaN if it has none of them."""
    return sums_by(lines["item"].to_numpy(), lines["units"].to_numpy(), items)


def _overdue(lines: pd.DataFrame, items: int) -> LapsedOrders | None:
    """Return each item's units in these lines and its earliest date, unless there are none."""
    if (lines := lines[lines["units"] > 0]).empty:
        return None
    due = lines.groupby("item")["day"].min().reindex(range(items)).to_numpy()
    return LapsedOrders(np.nan_to_num(_by_item(lines, items)), due)


def _setting(key: str, total: Catalogue, run: Run) -> Floats:
    """Return each item's value of a setting, from its row or else the flag; 0 if it has none."""
    given = run.settings.get(key, 0)
    if isinstance(given, str):
        given = Duration().periods(key, given, run.calendar)
    own = total.columns.get(key, np.array(np.nan))
    return np.where(np.isnan(own), given, own)


def _patience(total: Catalogue, run: Run) -> Floats:
    """Return how late each item's lines may be, by its longest lead time, or else its horizon."""
    key = "lead_time" if "lead_time" in run.settings.table else "horizon"
    suppliers, items = total.supplier_terms, len(run.keys)
    longest = np.broadcast_to(_setting(key, total, run), items)
    offers = pd.DataFrame({"item": range(items), "supplier": total.labels.get("supplier", "")})
    offers = pd.concat([offers, total.price_list]).reindex(columns=["item", "supplier", key])
    if suppliers is not None and key in suppliers:
        usual = offers["supplier"].map(suppliers[key])
        offers[key] = np.fmax(offers[key].to_numpy(), usual.to_numpy())
    longest = np.fmax(longest, offers.groupby("item")[key].max().to_numpy())
    if run.calendar.dated:
        return 2 * longest * run.calendar.mean_days + _GRACE_DAYS
    return 2 * longest + _GRACE_PERIODS


def _less_what_is_owed(
    lines: pd.DataFrame, owes: Floats, total: Catalogue, run: Run
) -> pd.DataFrame:
    """Serve what is reserved beyond the stock from the first units to come.

    With backorders that is left to the run, as a stock below 0.
    """
    owes = owes * (_setting("backorders", total, run) == 0)
    if not owes.any():
        return lines
    lines = lines.sort_values("period", kind="stable")
    before = lines.groupby("item")["units"].cumsum() - lines["units"]
    taken = (owes[lines["item"]] - before).clip(0, lines["units"].clip(0))
    served = np.nan_to_num(_by_item(lines.assign(units=taken), len(owes)))
    total.columns["initial_stock"] = total.columns["initial_stock"] + served
    if served.any():
        run.warnings.append(
            f"More is reserved than is on hand for {counted(int((served > 0).sum()), 'item')}, so "
            f"{counted(float(served.sum()), 'unit')} of their open orders are not free to sell."
        )
    return lines.assign(units=lines["units"] - taken)


def _floor_stock(total: Catalogue, owes: Floats, sheets: Sequence[Sheet], run: Run) -> None:
    """Take an export's stock below 0 as none, where the command cannot have demand waiting."""
    sheets = [sheet for sheet in sheets if "initial_stock" in sheet.gives]
    kind = run.settings.item_columns["initial_stock"].kind if sheets else None
    if not isinstance(kind, Number) or kind.low < 0:
        return
    sheet, stock = sheets[-1], total.columns["initial_stock"]
    below = (stock < 0) & (owes == 0)
    stands = below & sheet.is_stated("initial_stock")  # and is then out of range for that item
    if (below & ~stands).any():
        run.warnings.append(
            f"{sheet.table.source}: {quoted(sheet.gives['initial_stock'][0].name)} is below 0 for "
            f"{counted(int(below.sum()), 'item')}, which counts as no stock."
        )
    total.columns["initial_stock"] = np.where(stands, stock, np.maximum(stock, 0))


class _Mention(NamedTuple):
    """A currency that one column states."""

    sign: str
    where: str
    items: Mask
    setting: str | None
    """The setting whose cells or header state it; None for a column of currencies."""

    @property
    def codes(self) -> set[str]:
        return currency_in(self.sign) or {self.sign.upper()}


def _mentions(sheet: Sheet) -> list[_Mention]:
    """Return the currencies in the cells and headers of a sheet's money, or in a column beside."""
    money = [(key, column) for key in MONEY for column in sheet.gives.get(key, ())]
    money = [(key, column) for key, column in money if "any_currency" not in sheet[column].means]
    found: list[_Mention] = []

    def add(column: Column, signs: Sequence[str], key: str | None) -> None:
        where = f"{quoted(column.name)} in {sheet.table.source}"
        for sign in dict.fromkeys(filter(None, signs)):
            rows = (np.array(signs) == sign)[column.codes] & (~column.blank | (key is None))
            if (items := sheet.lookup.row_of_items(rows, latest=True) >= 0).any():
                found.append(_Mention(sign, where, items, key))

    for key, column in money:
        in_header = sign_of_header(column.name)
        if has_signs(column):
            add(column, [sign_in(cell) or in_header for cell in column.text.to_pylist()], key)
        elif in_header:
            add(column, [in_header] * len(column.values), key)
    for column in sheet.having("currency") if money else ():
        # Among prices in several currencies, systems leave the firm's own blank.
        own = "none" if sheet.file == "price_list" and column.sample else ""
        add(column, [text or own for text in column.text.to_pylist()], None)
    return found


def _one_currency(sheets: Sequence[Sheet], total: Catalogue, run: Run) -> str:
    """Return the currency that the files show, if any. Refuse two, as there are no rates.

    Only warn if each item keeps to one of its own, and no limit on the whole order adds them up.
    """
    found = [mention for sheet in sheets for mention in _mentions(sheet)]
    clashes = [(a, b) for a, b in combinations(found, 2) if not a.codes & b.codes]
    if not clashes:
        return min(found, key=lambda each: len(each.codes)).sign if found else ""
    within_an_item = [(a, b) for a, b in clashes if (a.items & b.items).any()]
    one, other = (within_an_item or clashes)[0]
    text = (
        f"The money is in two currencies: {quoted(one.sign)} under {one.where}, and "
        f"{quoted(other.sign)} under {other.where}."
    )
    unmarked = {*total.columns, *run.settings.stated} & {*MONEY} - {each.setting for each in found}
    if within_an_item or unmarked or run.settings.given(["budget", "overall_fill_rate"]):
        raise InputError(
            f"{text} Convert it to one, or give --column currency=none to take it as it stands."
        )
    run.warnings.append(f"{text} Each item keeps to one, but the totals add them up.")
    return ""
