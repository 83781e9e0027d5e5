"""From exports to orders on the command line, against SciPy."""

import html
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import plan
from tests.read.items.shop import DAILY, WEEKLY

POISSON = "sales.csv --model poisson --service-level 0.9"
LINES = """PO,SKU,Ordered,Received,Due
1,mug,20,15,2025-03-21
2,mug,30,0,2025-04-08
3,pot,8,8,2025-04-01
4,pot,400,0,2025-10-01
"""


@pytest.fixture(autouse=True)
def sales(run):
    Path("sales.csv").write_text(WEEKLY)


def saved(**files):
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text)


def orders(run, command):
    return [row["order"] for row in run.json(command)["orders"]]


def needed(weeks, positions):
    """The 90% quantile of each item's demand, after 78 and 18 units in 3 weeks, less its stock."""
    levels = stats.nbinom.ppf(0.9, [78, 18], 3 / (3 + weeks))
    return [max(level - held, 0) for level, held in zip(levels, positions, strict=True)]


def test_stock_in_one_export_and_terms_in_another(run):
    saved(stock="sku,Bin,On hand\nmug,A,9\nmug,B,6\npot,A,2", terms="sku,Lead days\npot,14\nmug,14")
    found = orders(run, f"reorder {POISSON} --backorders --items stock.csv --items terms.csv")
    assert found == needed(3, [15, 2])
    Path("week.yaml").write_text("items: [stock.csv, terms.csv]\nbackorders: true")
    assert orders(run, f"reorder {POISSON} --config week.yaml") == found


def test_no_output_replaces_any_of_the_files(run):
    saved(one="sku,Stock\nmug,9", two="sku,cost\nmug,2", lines=LINES)
    given = f"plan {POISSON} --items one.csv --items two.csv --open-orders lines.csv"
    for name in ("one.csv", "two.csv", "lines.csv"):
        assert name in run.refusal(given, "--out", name)


def test_only_the_lines_that_come_in_time_count(run):
    saved(lines=LINES)
    found = orders(run, f"reorder {POISSON} --backorders --lead-time 2 --open-orders lines.csv")
    assert found == needed(3, [35, 0])


def test_an_item_that_is_switched_off_gets_no_order(run):
    saved(items="sku,Stock,Status\nmug,0,Archived\npot,2,Active")
    assert orders(run, f"plan {POISSON} --items items.csv") == [0, needed(1, [0, 2])[1]]


def test_a_shop_that_is_shut_orders_nothing_though_open_is_not_a_named_driver(run):
    days = "2025-03-28,1,1\n2025-03-29,0,1\n2025-03-30,0,1\n2025-03-31,0,0"
    saved(sales=DAILY, days=f"date,promo,open\n{days}")
    command = "plan sales.csv --service-level 0.9 --calendar days.csv --drivers promo"
    assert orders(run, command) == [0, 0]


def test_a_supplier_in_two_spellings_has_one_minimum(run):
    alone = needed(1, [0, 0])
    minimum = sum(alone)
    saved(items=f"sku,cost,supplier,supplier_minimum\nmug,1,Kiln,{minimum}\npot,1,KILN,{minimum}")
    assert orders(run, f"plan {POISSON} --items items.csv") == alone


def test_under_plan_a_line_counts_if_it_comes_within_the_horizon(run):
    saved(lines=LINES)
    command = f"plan {POISSON} --open-orders lines.csv --horizon"
    assert orders(run, f"{command} 1") == needed(1, [5, 0])
    assert orders(run, f"{command} 2") == needed(2, [35, 0])


@pytest.mark.parametrize(
    ("command", "noted"),
    [
        ("reorder", [True, False]),
        ("plan --cost 1 --budget 90", [True, False]),
        ("plan --each-period --horizon 2", [True, False, False, False]),
    ],
)
def test_an_overdue_line_is_noted_on_its_row(run, command, noted):
    saved(lines=LINES)
    rows = run.json(command, POISSON, "--open-orders lines.csv")["orders"]
    assert ["past its date" in (row["note"] or "") for row in rows] == noted


@pytest.mark.parametrize("command", ["plan", "reorder", "replay --periods 1"])
def test_the_account_is_in_the_terminal_and_on_the_page_and_is_no_warning(run, command):
    saved(items="sku,Colour,On hand\nmug,red,9\npot,blue,2")
    told = run(command, POISSON, "--items items.csv --report page.html").stderr
    for text in (told, html.unescape(Path("page.html").read_text())):
        assert "Stock: 11 units of 2 items, from 'On hand' in items.csv." in text
        assert "Not used: 'Colour'" in text
        assert "Warning" not in text
    assert "every shelf is taken as empty" in run(command, POISSON).stderr


def test_the_guide_shows_what_its_commands_say(run, root):
    shutil.copytree(root / "examples", "examples")
    guide = (root / "docs/guides/purchase_orders.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```\w+\n(?:newsvendor )?(.*?)```", guide, re.DOTALL)
    inspect, shown, config, command, *_ = blocks
    told = run(inspect).stdout
    assert all(line in told for line in shown.splitlines())
    assert Path("out/mapping.yaml").read_text() == Path("examples/monday_mapping.yaml").read_text()
    assert config == Path("examples/monday.yaml").read_text()
    assert "Warning" not in run(command).stderr
    run(command, "--layout full")  # for the rows that order nothing, and the notes
    sheets = pd.read_excel("out/monday.xlsx", sheet_name=None, engine="calamine")
    rows = pd.concat(sheets).set_index("Description")
    assert rows.loc["Folders", "order"] == 0
    assert rows.index[rows["note_codes"].str.contains("overdue", na=False)].tolist() == ["A4 paper"]


def test_the_guide_runs_for_three_mondays(run, root):
    """Each week's exports follow from the last: goods come, a week is sold, and orders are open."""
    shutil.copytree(root / "examples", "examples")
    names = ("invoices", "item_list", "purchase_lines")
    codes = {"SKU": str, "No.": str}
    sold, stock, lines = (pd.read_csv(f"examples/{name}.csv", dtype=codes) for name in names)
    last_week, due = sold[sold["Date"] >= "2025-12-29"], []
    for week in (1, 2, 3):
        run(
            "reorder examples/invoices.csv --config examples/monday.yaml --layout full --out o.xlsx"
        )
        order = pd.concat(pd.read_excel("o.xlsx", None, engine="calamine", dtype=codes))
        order = order.dropna(subset="SKU")
        placed = order[order["order"] > 0]
        waits = order["note_codes"].fillna("").str.contains("not_due")
        due.append(sorted({*order["Vendor Name"][~waits]}))
        assert not order["order"][waits].any()
        arrival = pd.to_datetime(placed["arrival"])
        assert {*arrival[placed["Vendor Name"] == "Alder Paper"].dt.day_name()} <= {"Wednesday"}

        columns = {"No.": placed["SKU"], "Quantity": placed["order"], "Quantity Received": 0}
        new = pd.DataFrame(columns | {"Expected Receipt Date": arrival.astype(str)})
        lines = pd.concat([lines, new], ignore_index=True)
        days = pd.to_datetime(last_week["Date"]) + pd.Timedelta(weeks=week)
        sold = pd.concat([sold, last_week.assign(Date=days.astype(str))])
        has_come = lines["Expected Receipt Date"] <= sold["Date"].max()
        came = (lines["Quantity"] - lines["Quantity Received"])[has_come].groupby(lines["No."])
        change = came.sum().sub(last_week.groupby("SKU")["Quantity"].sum(), fill_value=0)
        moved = stock["No."].map(change).fillna(0) * (stock["Location Code"] == "MAIN")
        stock["Inventory"], lines = (stock["Inventory"] + moved).clip(0), lines[~has_come]
        for name, table in zip(names, (sold, stock, lines), strict=True):
            table.to_csv(f"examples/{name}.csv", index=False)
    everyone = ["Alder Paper", "Birch Ink", "Cedar Clean"]
    assert due == [everyone, everyone[:1], everyone]
    assert order.set_index("Description").loc["Hand soap", "cost"] == 2.45


def test_in_python_the_items_are_a_list_and_the_table_has_the_account():
    stock = pd.DataFrame({"sku": ["mug", "pot"], "On hand": [9, 2]})
    saved(terms="sku,horizon\nmug,2\npot,2")
    table = plan("sales.csv", items=[stock, "terms.csv"], model="poisson", service_level=0.9)
    assert table["order"].tolist() == needed(2, [9, 2])
    assert any(line.startswith("Stock: 11 units") for line in table.attrs["account"])
