import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import plan, solve
from newsvendor_cli.core.decision import FIGURES

DATA = Path(__file__).parents[1] / "data"
MONEY = {"unit_profit": 9, "unit_loss": 1}
FLAGS = "--model poisson --unit-profit 9 --unit-loss 1"


def wide(rows):
    weeks = pd.date_range("2024-01-01", periods=len(next(iter(rows.values()))), freq="7D")
    frame = pd.DataFrame(rows.values(), columns=weeks.strftime("%Y-%m-%d"))
    return frame.assign(sku=list(rows))[["sku", *frame.columns]]


def read(source):
    return pd.read_csv(source, dtype=str, keep_default_na=False)


def test_the_released_columns_come_first():
    released = ["sku", *FIGURES, "method", "note"]
    columns = list(plan(wide({"a": [1, 2]}), model="poisson", **MONEY))
    assert columns == [*released, "mismatch_cost", "order_value", "review", "note_codes"]


@pytest.mark.parametrize(
    "model", ["poisson", "negative-binomial", "normal", "exponential", "empirical"]
)
def test_each_item_gets_what_solve_gives(model):
    rng = np.random.default_rng(0)
    sales = {f"i{i}": rng.negative_binomial(2, 1 / (2 + i**3), 9) for i in range(8)}
    settings = {"model": model, "horizon": 2, "pack_size": 3, "initial_stock": 1, **MONEY}
    for _, row in plan(wide(sales), **settings).iterrows():
        alone = solve(sales=sales[row["sku"]], **settings)
        assert row[list(FIGURES)].tolist() == [getattr(alone, key) for key in FIGURES]


def test_stock_outs_are_censored_or_the_item_says_why_not():
    sales, short = [1, 2, 0, 2, 1, 2, 3, 3, 3, 3], [0] * 6 + [1] * 4
    flags = {"open": [0] * 10, "short": short, "never": [1] * 10}
    rows = [(k, t + 1, sales[t], cut[t]) for k, cut in flags.items() for t in range(10)]
    table = pd.DataFrame(rows, columns=["item", "period", "units", "sold_out"])
    orders = plan(table, model="poisson", horizon=15, **MONEY)
    np.testing.assert_array_equal(orders["order"], [41, 48, np.nan])
    assert "sold out" in orders["note"][1]
    assert "no ceiling" in orders["note"][2]
    normal = plan(table, model="normal", **MONEY)
    assert normal["order"].isna().tolist() == [False, True, True]
    assert "cannot take sold_out" in normal["note"][1]


def test_the_compound_model_puts_its_prior_on_the_sizes_sold():
    days = pd.date_range("2024-03-01", periods=10).repeat(2)
    sizes = np.repeat([1, 2, 3], [10, 6, 4])
    log = pd.concat(
        pd.DataFrame({"date": days, "item": item, "qty": sizes * pack})
        for item, pack in (("single", 1), ("dozen", 12), ("loose", 0.25))
    )
    orders = plan(log, model="compound", horizon=15, **MONEY)
    np.testing.assert_array_equal(orders["order"], [73, 12 * 73, np.nan])
    assert orders["expected_profit"][0] == pytest.approx(432.71127745551195, rel=1e-9)


def test_an_item_file_gives_each_item_its_terms_and_one_item_never_stops_the_rest(run):
    names = ["packs", "served", "cheap", "free", "odd", "unlisted", "held"]
    wide({name: [2] * 10 for name in names}).to_csv("sales.csv", index=False)
    Path("items.csv").write_text(
        "sku,price,cost,salvage,service_level,pack_size,initial_stock,on_order,horizon\n"
        "packs,,,,,12,,,\nserved,,,,0.9,20,,,\ncheap,0.5,,,,,,,\nfree,,,1,,,,,\n"
        "odd,,,,,-2,,,\nheld,,,,,,10,4,\nnew,,,,,,,,1\n"
    )
    result = run(
        "plan sales.csv --items items.csv --price 10 --cost 1 --horizon 15 --model poisson"
    )
    orders = read(io.StringIO(result.stdout)).set_index("sku")
    assert orders["order"].tolist() == ["48", "60", "0", "", "", "41", "27", ""]
    notes = {"cheap": "below cost", "free": "no finite", "odd": "pack_size", "new": "no history"}
    assert all(text in orders["note"][item] for item, text in notes.items())
    assert "only in the sales file: 'unlisted'" in result.stderr
    assert "only in the item file: 'new'" in result.stderr


def test_an_item_with_no_history_is_planned_from_the_catalogue():
    rng = np.random.default_rng(0)
    sales = wide({f"i{i}": rng.poisson(20, 30) for i in range(40)})
    orders = plan(sales, items=pd.DataFrame({"sku": ["new"], "pack_size": [1]}), service_level=0.5)
    assert orders["sku"].iloc[-1] == "new"
    assert 12 <= orders["order"].iloc[-1] <= 28


def test_notes_say_when_an_order_needs_a_look():
    sales = {
        "fine": [5, 4, 6, 5, 7, 3, 5, 5],
        "never sold": [0] * 8,
        "little history": [np.nan] * 6 + [4, 5],
        "one sale dominates": [1, 0, 2, 90, 1, 0, 1, 2],
        "poor fit": [0, 30, 0, 25, 0, 0, 28, 0],
    }
    notes = plan(wide(sales), model="poisson", **MONEY).set_index("sku")["note"]
    assert notes.pop("fine") == ""
    assert all(note.count(item) == 1 for item, note in notes.items())


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "xlsx", "parquet"])
def test_the_format_follows_the_extension(run, suffix):
    run("plan", DATA / "files" / "codes.csv", FLAGS, f"--out orders.{suffix}")
    readers = {
        "xlsx": lambda path: pd.read_excel(path, engine="calamine", dtype=str, na_filter=False),
        "parquet": pd.read_parquet,
    }
    orders = readers.get(suffix, read)(f"orders.{suffix}")
    assert orders["sku"].tolist() == ["007", "7", "NA", "1E5", "0510210600"]


def test_users_text_stays_text(run):
    names = ["=1+1", r"$\x$", "[red]", "a\x1b[2Jb"]
    wide({name: [3, 4, 5] for name in names}).to_csv("sales.csv", index=False)
    result = run("plan sales.csv", FLAGS, r"--out o.csv --explain '$\x$' --plot item.svg")
    assert read("o.csv")["sku"].tolist() == ["'=1+1", *names[1:]]
    assert all(name in result.stdout for name in (*names[:3], r"a\x1b[2Jb"))
    assert r"Sales of $\x$" in Path("item.svg").read_text(encoding="utf-8")


def test_explain_gives_the_reasons_and_the_dates(run):
    path = DATA / "files" / "part_week.csv"
    text = run("plan", path, FLAGS, "--period week --explain milk").stdout
    assert all(part in text for part in ("160 units", "2024-01-17 to 2024-01-23", "Order 83 units"))
    assert "Did you mean milk" in run.refusal("plan", path, FLAGS, "--explain mlk")


def test_json_a_config_and_standard_input(run):
    Path("c.yaml").write_text("model: poisson\nprice: 10\ncost: 1\nexclude: [007, 1E*]\n")
    data = (DATA / "files" / "codes.csv").read_bytes()
    result = json.loads(run("plan - --config c.yaml --json", stdin=data).stdout)
    assert [row["order"] for row in result["orders"]] == [33, 8, 14]
    assert (result["units"], result["covers"]) == (55, "1 month, 2024-04-01 to 2024-04-30")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (f"{FLAGS} --out sales.csv", "also an input"),
        (f"{FLAGS} --out orders.doc", ".xlsx"),
        (f"{FLAGS} --plot a.png", "--explain"),
        ("--service-level 0.9 --model compound", "transaction log"),
        ("--service-level 0.9 --prior-shape 2", "adaptive"),
        ("--out orders.csv", "money"),
    ],
)
def test_refusals_leave_the_folder_as_it_was(run, flags, named):
    data = (DATA / "files" / "codes.csv").read_bytes()
    Path("sales.csv").write_bytes(data)
    assert named in run.refusal("plan sales.csv", flags)
    assert [path.read_bytes() for path in Path().iterdir()] == [data]
