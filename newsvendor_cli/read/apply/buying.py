"""The table of suppliers, and the price list. Their cells are read as an item file's are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.item_cells import Run, Sheet, plain_amounts
from newsvendor_cli.read.apply.items import file_values, row_numbers, row_texts
from newsvendor_cli.read.apply.keys import Lookup, in_one_spelling, shown
from newsvendor_cli.read.apply.measures import sign_in, sign_of_header
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.cells.table import from_cells
from newsvendor_cli.read.mapping import Mapped, RowKind

_ONE_PRICE = ["owner", "supplier", "lead_time", "pack_size", "least", "valid_from"]
"""Rows that are alike in these must have the same cost."""


def supplier_sheet(mapped: Mapped, run: Run) -> Sheet:
    """Key a table's rows by the supplier's name, or else its number. Namesakes get both.

    The run learns what each supplier is called, by every name and number that only it has.
    """
    columns = mapped.having("supplier")
    name, number = in_one_spelling(columns[0].strings()), columns[-1].strings()
    has_namesake = number.where(number != "").groupby(name).transform("nunique") > 1
    label = name.mask(has_namesake, name + " (" + number + ")").mask(name == "", number)
    kept = (label != "").to_numpy()
    key = {"supplier": from_cells(columns[0].name, label.tolist())}
    keys = label[kept].drop_duplicates().to_frame("supplier").reset_index(drop=True)
    texts = (label, *(column.strings() for column in columns))
    pairs = pd.concat(pd.DataFrame({"text": each, "label": label})[kept] for each in texts)
    pairs = pairs[pairs["text"] != ""].drop_duplicates().drop_duplicates("text", keep=False)
    run.supplier_names = pairs.set_index("text")["label"].rename(mapped.table.source)
    return Sheet(mapped.part, Lookup(mapped.table, key, kept, keys), run)


def supplier_terms(sheet: Sheet) -> pd.DataFrame:
    """Return each supplier's item columns, and its address as the label `supplier_address`."""
    values, names = file_values(sheet), sheet.lookup.keys["supplier"]
    if lines := [sheet.lookup.text(column) for column in sheet.having("address")]:
        addresses = ["\n".join(filter(None, each)) for each in zip(*lines, strict=True)]
        values.labels["supplier_address"] = pd.Series(addresses)
    return pd.DataFrame(values.numbers | values.labels, names.index).set_axis(names)


def price_rows(sheet: Sheet, suppliers: pd.DataFrame | None) -> pd.DataFrame:
    """Return the rows that offer an item of the catalogue, as `Catalogue.price_list` has them."""
    offered = sheet.kept & ~sheet.rows_of(*{*RowKind} - {RowKind.COUNTS, RowKind.UNKNOWN})[0]
    sheet.check_statuses(offered)
    lookup = sheet.lookup = replace(sheet.lookup, kept=offered)
    gap = np.full(len(offered), np.nan)

    rows = pd.DataFrame({"owner": lookup.owner, "row": sheet.table.rows, "supplier": ""})
    for key in ("cost", "min_quantity", "pack_size", "lead_time"):
        rows[key] = row_numbers(sheet, key) * sheet.pack_factor(key) if key in sheet.gives else gap
    rows["cost"] = (rows["cost"] * (1 - _discount(sheet))).where(rows["cost"] > 0)
    rows["pack_size"] = rows["pack_size"].where(rows["pack_size"] > 0)
    if "lead_time" in sheet.gives and sheet.gives["lead_time"][0].name != "lead_time":
        rows["lead_time"] = rows["lead_time"].where(rows["lead_time"] > 0)  # a system's "not set"
    for key in ("valid_from", "valid_to"):
        rows[key] = next((sheet.days(c, offered) for c in sheet.having(key)), gap)
    for column in sheet.having("valid_to")[:1]:
        backwards = (rows["valid_to"] < rows["valid_from"]).to_numpy()
        sheet.table.refuse(column, backwards, "ends a price before it starts")

    current = offered & ~(rows["valid_to"] <= sheet.run.history.last).to_numpy()
    if "supplier" in sheet.gives:
        rows["supplier"] = row_texts(sheet, "supplier", current)
    _check_one_price(sheet, rows[current].dropna(subset="cost"))
    # A row with no cost still gives a supplier's terms, unless its other rows have costs.
    priced_from = rows["min_quantity"].fillna(0).where(current & rows["cost"].notna())
    highest = priced_from.groupby([rows["owner"], rows["supplier"]]).transform("max")
    is_gap = current & rows["cost"].isna().to_numpy()
    below = is_gap & (highest > np.fmax(rows["min_quantity"], 1)).to_numpy()
    sheet.table.refuse(sheet.gives["cost"][0], below, "is no price, though a larger order has one")
    offered = offered & ~(is_gap & highest.notna().to_numpy())
    if suppliers is not None and "blocked" in suppliers:
        # A blocked supplier stays only for an item that has no other.
        usable = ~rows["supplier"].isin(suppliers.index[suppliers["blocked"] == 1])
        offered = offered & (usable | ~usable.groupby(rows["owner"]).transform("any")).to_numpy()
    return lookup.by_item(rows[offered].drop(columns="row"))


def _discount(sheet: Sheet) -> Floats | float:
    """Return the share that each row takes off its cost. It is a percentage, or money."""
    for column in sheet.having("discount")[:1]:
        share = numbers(plain_amounts(column), sheet.part.decimal, percent=True)
        if "net" in sheet[first := sheet.gives["cost"][0]].means:
            share[~first.blank] = 0
        is_money = column.map(lambda cell: bool(sign_in(cell))) | bool(sign_of_header(column.name))
        bare = sheet.kept & (share > 0) & ~is_money & ~column.matches("%")
        # A workbook holds 20% as 0.2, and shows no signs of its formats.
        is_text = column.exact is None and not column.typed_numbers
        if (share[bare] < 1).all() and not (is_text and "%" in column.name):
            fix = "Write it with % or a currency, as a sheet that is saved as CSV does"
            sheet.table.refuse(column, bare, "may be a share, a percentage or money", fix)
        whole = np.where(is_money, row_numbers(sheet, "cost"), 100)
        share = np.where(column.matches("%"), share, share / np.where(whole > 0, whole, np.nan))
        unfit = sheet.kept & ((share < 0) | (share >= 1))
        sheet.table.refuse(column, unfit, "is not a percentage")
        if (share := np.where(sheet.kept, np.nan_to_num(share), 0)).any():
            sheet.adjusted("cost", "less the discount under", [column])
        return share
    return 0


def _check_one_price(sheet: Sheet, rows: pd.DataFrame) -> None:
    """Refuse two costs for one quantity from one date. A later date replaces an earlier."""
    rows = rows.assign(least=np.fmax(rows["min_quantity"], 1))
    rows = rows.drop_duplicates([*_ONE_PRICE, "cost"])
    twins = rows[rows.duplicated(_ONE_PRICE, keep=False)].sort_values([*_ONE_PRICE, "row"])
    if len(twins):
        (one, other), item = twins["row"][:2], shown(sheet.lookup.own.frame, twins["owner"].iloc[0])
        raise InputError(
            f"{sheet.table.source}: rows {one} and {other} give {item} two prices under "
            f"{quoted(sheet.gives['cost'][0].name)}, for the same supplier, quantity and date. "
            "Remove one, or tell them apart by supplier, min_quantity or valid_from."
        )
