"""Made-up exports with known orders: file in, mapping out, and the same bytes by that mapping."""

# ruff: noqa: E501

import json
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import inspect

FOLDER = Path(__file__).parents[2] / "data/item_cases"
CASES = {case["name"]: case for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))}

# What the command asks about, and the flags that answer it.
ASKED = {
    "stock_column_per_place": "--column 'initial_stock=Leeds Warehouse' --column 'initial_stock=Web Shop'",
    "pack_packaging": "--column pack_size=Packaging",
    "stock_total_in_each_store": "--item-column sku",
    "lead_without_unit": "--column 'lead_time=Lead Time (days)'",
    "life_without_unit": "--column 'shelf_life=Shelf life (days)'",
    "unknown_item_status": "--column status=Status:Recalled=blocked",
    "stock_is_later": "--today 2026-04-06",
    "uom_cost_per_box": "--column 'units_per_pack=Conversion Factor'",
    "place_without_sales": "--exclude DC",
    "stock_unreadable": None,
    "money_two_signs": None,
}  # fmt: skip

# The part of each mapping that its case is about. A pair is a status and the kinds of its values.
MEANINGS = {
    "po_expected_after_requested": {"Expected Receipt Date": "due_date"},
    "po_drop_ship": {"Drop Ship": {"1": "moved", "0": "counts"}},
    "po_document_type": {"Document Type": {"Return Order": "return", "Quote": "draft", "Order": "counts"}},
    "po_address_state": {"State": "unused", "Purchase Order Status": {"Issued": "counts"}},
    "item_is_service": {"Type": {"Service": "fee"}},
    "stock_group_rows": {"Is Group": {"1": "total", "0": "counts"}},
    "stock_quarantine_place": {"Warehouse": {"Quarantine": "held", "Stores": "counts"}},
    "stock_owed_to_customers": {"Required for Sales Orders": "reserved"},
    "expiry_abbreviated": {"fech_venc": "expiry", "lote": "lot"},
    "lot_and_place": {"lote": "lot", "existencia": "initial_stock"},
    "to_receive": {"Quantity": "on_order", "Qty. to Receive": "unused", "Quantity Received": "received"},
    "lead_days_by_system": {"Delivery Lead Time": "lead_time in day"},
    "date_formula": {"Lead Time Calculation": "lead_time"},
    "blocked_beside_shelf": {"Blocked": {"Yes": "blocked", "No": "counts"}},
    "blocked_is_a_quantity": {"Unrestricted": "initial_stock", "Blocked": "unused"},
    "committed_beyond_stock": {"Committed": "reserved", "Incoming": "on_order"},
    "several_reservations": {"Reserved Qty": "reserved", "Reserved for Production": "reserved, part"},
    "end_of_life_date": {"End of Life": "end_of_life", "Disabled": {"1": "discontinued"}},
    "code_in_other_case": {"SKU": "item"},
    "key_stays_the_code": {"SKU": "item"},
    "stock_column_per_place": {"Web Shop": "initial_stock, named, part"},
    "pack_packaging": {"Packaging": "pack_size, named"},
    "stock_total_in_each_store": {"sku": "item", "On hand": "initial_stock"},
    "lead_without_unit": {"Lead Time": "lead_time, named in day"},
    "life_without_unit": {"Shelf life": "shelf_life, named in day"},
    "unknown_item_status": {"Status": {"Recalled": "blocked", "Active": "counts"}},
    "stock_is_later": {"Stock date": "stock_date", "Best before": "expiry"},
}  # fmt: skip


def command_of(name):
    case = CASES[name]
    shutil.copytree(FOLDER / case["folder"], ".", dirs_exist_ok=True)
    return case["command"]


def inspected(run, command, answers):
    """Save the mapping of a command's files, and return it."""
    _, sales, *flags = command.split()
    pairs = pairwise(flags)
    files = ("--items", "--open-orders", "--calendar", "--drivers", "--column")
    reading = [word for pair in pairs if pair[0] in files for word in pair]
    return run.json("inspect", sales, *reading, answers, "--out mapping.yaml")["mapping"]


@pytest.mark.parametrize("name", CASES)
def test_the_orders_and_the_same_bytes_by_the_mapping(run, name):
    command, expect = command_of(name), CASES[name]["expect"]
    answers = ASKED.get(name, "")
    if name in ASKED:
        assert expect["or_refusal_names"] in run.refusal(command)
    if answers is None:
        return
    run(command, answers, "--out first.csv")
    table = pd.read_csv("first.csv", dtype={0: str})
    orders = dict(zip(table.iloc[:, 0], table["order"], strict=True))
    assert {item: orders[item] for item in expect.get("order", {})} == expect.get("order", {})
    for item, (low, high) in () if name in ASKED else expect.get("between", {}).items():
        assert low <= orders[item] <= high

    inspected(run, command, answers)
    today = answers if "--today" in answers else ""
    run(command, today, "--mapping mapping.yaml --out second.csv")
    assert Path("second.csv").read_bytes() == Path("first.csv").read_bytes()


@pytest.mark.parametrize("name", MEANINGS)
def test_file_in_mapping_out(run, name):
    mapping = inspected(run, command_of(name), ASKED.get(name, ""))
    columns = (mapping.get("items") or mapping["open_orders"])["columns"]
    for header, expected in MEANINGS[name].items():
        own = columns[header]
        if isinstance(expected, dict):
            assert expected.items() <= own["values"].items()
        else:
            assert (own if isinstance(own, str) else "{means} in {unit}".format(**own)) == expected


def test_every_case_of_reading_has_its_mapping():
    reading = {name for name, case in CASES.items() if case["folder"] == "reading"}
    assert reading - MEANINGS.keys() == {"stock_unreadable"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [name for name in MEANINGS if name not in ASKED])
def test_other_quantities_never_change_a_meaning(run, name, seed):

    _, sales, *flags = command_of(name).split()
    setting = "items" if "--items" in flags else "open_orders"
    path = flags[flags.index("--" + setting.replace("_", "-")) + 1]
    before = inspect(sales, **{setting: path}).mapping[setting]
    table, rng = pd.read_csv(path, dtype=str), np.random.default_rng(seed)
    for header, own in before["columns"].items():
        means = own if isinstance(own, str) else own["means"]
        if table[header].str.fullmatch(r"\d+").all() and not {"item", "status"} & {
            *means.split(", ")
        }:
            table[header] = rng.integers(0, (2, 9, 90_000)[seed], len(table))
    table.to_csv(path, index=False)
    assert inspect(sales, **{setting: path}).mapping[setting] == before
