"""Next week's files, read by a mapping that `inspect` saved."""

# ruff: noqa: E501

import os
import re
import sys
from pathlib import Path

import pytest

from tests.read.items.shop import WEEKLY

STOCK = "SKU,Site,On hand,Unit cost,Lead Time,Status,Colour\nmug,N,9,2,14,Active,red\npot,N,2,5,7,Active,blue"
LINES = "PO,Type,SKU,Qty,Due\n1,Order,mug,12,2025-04-08"
FILES = "sales.csv --items stock.csv --open-orders lines.csv"
ORDER = f"reorder {FILES} --model poisson --service-level 0.9"
DAYS = "--column 'lead_time=Lead Time (days)'"
MAPPED = f"{ORDER} --mapping m.yaml"


def saved(**files):
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text)


def edit(old, new):
    text = Path("m.yaml").read_text()
    assert old in text
    Path("m.yaml").write_text(text.replace(old, new))


def column(run, name, *command):
    return [row[name] for row in run.json(*command)["orders"]]


def total(run, what, *command):
    """The units that the account gives for the stock or the open orders."""
    return int(re.search(rf"^{what}: (-?\d+) unit", run(*command).stderr, re.M)[1])


@pytest.fixture(autouse=True)
def settled(run):
    saved(sales=WEEKLY, stock=STOCK, lines=LINES)
    run("inspect", FILES, DAYS, "--out m.yaml")


def test_the_same_json_as_the_run_that_made_it(run):
    assert run(MAPPED, "--json").stdout == run(ORDER, DAYS, "--json").stdout


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stock", "On hand", "Units", "no column 'On hand'"),
        ("stock", "pot,N,2,5,7,Active", "pot,N,2,5,7,Obsolete", "new value under 'Status'"),
        ("stock", "pot,N", "pot,Scrap", "new value under 'Site'"),
        ("lines", "Order,", "Quote,", "new value under 'Type'"),
    ],
)
def test_a_lost_column_or_a_new_status_stops(run, file, old, new, message):
    saved(**{file: Path(f"{file}.csv").read_text().replace(old, new)})
    assert message in run.refusal(MAPPED)


def test_a_new_column_is_named_and_not_guessed_at(run):
    saved(stock=STOCK.replace("Colour", "Colour,Reserved").replace("red", "red,5") + ",0")
    assert "a new column, not used: 'Reserved'" in run(MAPPED).stderr
    assert total(run, "Stock", MAPPED) == 11


def test_flags_overrule_it(run):
    assert "Stock: 4 for each item" in run(MAPPED, "--initial-stock 4").stderr
    assert total(run, "Stock", MAPPED, "--column reserved='Unit cost'") == 4
    saved(stock=STOCK.replace("On hand", "Units").replace("Active,blue", "Z9,blue"))
    flags = "--column initial_stock=Units --column status=Status:Z9=held"
    assert total(run, "Stock", MAPPED, flags) == 9


def test_an_edit_is_obeyed(run):
    edit("Order: counts", "Order: draft")
    assert total(run, "Open orders", MAPPED) == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("On hand: initial_stock", "On hand: initial_stok", "columns: On hand: 'initial_stok'"),
        ("unit: day", "unit: fortnight", "Lead Time: unit: 'fortnight'"),
        ("      unit: day\n", "", "cannot tell the unit of 'Lead Time'"),
        ("SKU: item", "SKU: unused", "none is the key"),
        ("Qty: on_order", "Qty: unused", "is read as on_order"),
    ],
)
def test_a_broken_mapping_names_the_key(run, old, new, message):
    edit(old, new)
    assert message in run.refusal(MAPPED)


def test_files_are_matched_by_their_headers_and_changes_need_no_part(run):
    saved(terms="Item;Vendor;MOQ\nmug;Kiln;200\npot;Kiln;1", changes="sku,fixed_order\npot,3")
    run("inspect", FILES, DAYS, "--items terms.csv --out m.yaml")
    Path("stock.csv").rename("a.csv")
    files = "--items terms.csv --items a.csv --items changes.csv --open-orders lines.csv"
    assert column(
        run, "order", f"reorder sales.csv {files} --service-level 0.9 --mapping m.yaml"
    ) == [200, 3]


def test_a_forgotten_file_and_one_without_a_part_are_named(run):
    told = run("reorder sales.csv --items stock.csv --service-level 0.9 --mapping m.yaml").stderr
    assert "a part under open_orders that no file was given for" in told
    run("inspect sales.csv --items stock.csv", DAYS, "--out m.yaml")
    assert "no part for open_orders" in run(MAPPED).stderr


@pytest.mark.parametrize("towns", ["leeds,york", "LEEDS,YORK", "Stoke on Trent,Bath"])
def test_stock_under_towns_is_asked_about_however_they_are_written(run, towns):
    saved(stock=f"sku,cost,{towns}\nmug,2,1,2\npot,5,3,0")
    assert "whether there is stock" in run.refusal("inspect sales.csv --items stock.csv")


def test_a_setting_from_the_sales_is_remembered(run):
    saved(sales="date,sku,qty,Buy\n2025-03-03,mug,3,2\n2025-03-04,mug,5,3")
    run("inspect sales.csv --column cost=Buy --out m.yaml")
    plan = "plan sales.csv --price 9"
    assert run(plan, "--mapping m.yaml").stdout == run(plan, "--column cost=Buy").stdout


def test_a_replay_records_the_mapping_and_can_be_read_by_it(run):
    saved(past="sku,date,Ordered\nmug,2025-03-17,30\npot,2025-03-24,6")
    saved(stock=STOCK.replace(",9,2,14,", ",90,2,7,").replace(",2,5,", ",20,5,"))
    replay = f"replay {FILES} --periods 2 --service-level 0.9 --against past.csv --model poisson"
    run(replay, DAYS, "--out one")
    run(replay, "--mapping one/run.yaml --out two")
    assert "Ordered: quantity" in Path("one/run.yaml").read_text()
    assert Path("one/summary.csv").read_bytes() == Path("two/summary.csv").read_bytes()


def test_inspect_traces_an_item_from_its_rows(run):
    saved(stock=STOCK + "\nmug,Quarantine,30,2,14,Active,red")
    shown = run("inspect", FILES, DAYS).stdout
    shown = " ".join(shown.split())
    assert (
        "row 4 (SKU mug, Site Quarantine, On hand 30, Unit cost 2, Status Active, Lead Time 14): 0 to sell"
        in shown
    )
    assert (
        "lines.csv, row 2 (SKU mug, PO 1, Qty 12, Due 2025-04-08, Type Order): 12 to come" in shown
    )
    kinds = run.json("inspect", FILES, DAYS)["kinds"]
    assert {"value": "Quarantine", "kind": "held", "units": 30}.items() <= kinds[1].items()


def test_without_a_terminal_inspect_refuses_and_writes_nothing(run):
    assert "cannot tell the unit" in run.refusal("inspect", FILES, "--out new.yaml")
    assert not Path("new.yaml").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="It has no pseudo-terminals.")
def test_at_a_terminal_inspect_asks(run):
    import pty
    import subprocess

    saved(stock=STOCK.replace("Active,blue", "Z9,blue"))
    ours, theirs = pty.openpty()
    os.write(ours, b"3\n1\n")
    command = [
        sys.executable,
        "-m",
        "newsvendor_cli",
        "inspect",
        *FILES.split(),
        "--out",
        "new.yaml",
    ]
    subprocess.run(command, stdin=theirs, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    asked = os.read(ours, 10_000).decode()
    os.close(ours), os.close(theirs)
    assert "3. the item is not to be bought" in asked
    assert "Z9: blocked" in Path("new.yaml").read_text()
    assert "unit: day" in Path("new.yaml").read_text()
