"""`plan`, `reorder` and `backtest`, beside other forecasters and beside plainer work."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_tables import DRIVEN
from inventory_mixed import MONEY, SAME_TERMS, mixed_catalogue
from timing import (
    BIN,
    HERE,
    OURS,
    PYTHON,
    Row,
    agree,
    best_seconds,
    faster,
    fastest,
    made_up,
    memory,
    peers_python,
    run,
    within,
)

import newsvendor_cli

OUT = ("--out", "orders.csv")
PLAN = ("--service-level", "0.9", *OUT)
ONE_CORE = ("taskset", "--cpu-list", "0") if sys.platform == "linux" else ()


def autoets() -> Iterator[Row]:
    sales = made_up("wide", 10_000)
    (ours,) = fastest(3, [OURS, "plan", sales, *PLAN])
    theirs = run(peers_python(), HERE / "peers/autoets.py", sales, "ets.csv").seconds
    totals = pd.read_csv("orders.csv")["mean_demand"].sum(), pd.read_csv("ets.csv")["AutoETS"].sum()
    agree(0.75 < totals[0] / totals[1] < 1.33, "total forecast demand")
    beside = "AutoETS with intervals, on every core"
    yield faster("`plan`, 10,000 items × 104 weeks", beside, ours.seconds, theirs, 10)
    start = run(peers_python(), "-c", "import statsforecast.models").seconds
    plan = ("plan", made_up("wide", 100_000), *PLAN)
    driven = ("--calendar", made_up("calendar", 5))
    ours, with_drivers = (
        each.seconds for each in fastest(3, [OURS, *plan], [OURS, *plan, *driven])
    )
    scaled, work = start + 10 * (theirs - start), "`plan`, 100,000 items"
    yield faster(work, "AutoETS, whose time is scaled up from 10,000 items", ours, scaled, 100)
    yield within(f"{work} with five drivers", "the same items without them", with_drivers, ours, 2)


def quick_models() -> Iterator[Row]:
    """Each orders for the last week from the weeks before it, and is costed on what then sold."""
    sales = pd.read_csv(made_up("wide", 100_000), index_col="item")
    sales.iloc[:, :-1].to_csv("earlier.csv")

    def cost(file: str) -> float:
        spare = pd.read_csv(file, index_col=0)["order"] - sales.iloc[:, -1]
        return np.maximum(0.1 * spare, -0.9 * spare).mean()

    ours = run(OURS, "plan", "earlier.csv", *PLAN).seconds
    peers = {"croston": "statsforecast's Croston", "mean": "statsforecast's historic mean"}
    for model, name in peers.items():
        script = HERE / "peers/quick_models.py"
        theirs = run(peers_python(), script, "earlier.csv", model, "theirs.csv").seconds
        row = faster("`plan`, 100,000 items", name, ours, theirs, 4)
        share = cost("orders.csv") / cost("theirs.csv")
        yield replace(row, measured=f"{row.measured}. Our orders cost {share:.0%} of its orders")


def million() -> Iterator[Row]:
    tenth = run(OURS, "plan", made_up("wide", 100_000), *PLAN)
    plan = (OURS, "plan", made_up("wide", 1_000_000), *PLAN)
    both, alone, trivial = (
        run(*plan),
        run(*ONE_CORE, *plan),
        run(*ONE_CORE, *plan, "--model", "classical"),
    )
    work = "`plan`, 1M items on one core"
    yield within(work, "the same with `--model classical`", alone.seconds, trivial.seconds, 2)
    yield memory(work, alone, 1.5)
    work = "`plan`, 1M items on every core"
    yield faster(work, "the same on one core", both.seconds, alone.seconds, 1.3)
    yield within(work, "100,000 items", both.seconds, tenth.seconds, 12)
    yield memory(work, both, 4)


def long_log() -> Iterator[Row]:
    tenth, whole = (run(OURS, "plan", made_up("log", n), *PLAN) for n in (2_000_000, 20_000_000))
    work = "`plan`, a 20M-row log, 100,000 items × 728 days"
    yield within(work, "a log of 2M rows", whole.seconds, tenth.seconds, 12)
    yield memory(work, whole, 4)


def retail(data: Path) -> Iterator[Row]:
    log = data / "exports" / "online_retail.csv.gz"
    ours, theirs = fastest(
        3,
        [OURS, "plan", log, "--model", "poisson", *PLAN],
        [PYTHON, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", log],
    )
    work = "`plan --model poisson`, 541,909-row retail log"
    yield within(work, "loading it with pandas", ours.seconds, theirs.seconds, 4)
    yield memory(work, ours, 1)


def odd_shapes(items: int = 10_000, times: int = 3) -> Iterator[Row]:
    days = pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d").rename("date")
    codes = pd.Index([f"SKU{i:05d}" for i in range(items)], name="item")
    sales = pd.DataFrame(np.random.default_rng(0).poisson(5, (items, 20)), codes, days)
    sales.to_csv("down.csv")
    sales.T.to_csv("across.csv")
    sales[:3].to_excel("plain.xlsx", engine="xlsxwriter")
    with pd.ExcelWriter("stray.xlsx", engine="xlsxwriter") as book:
        sales[:3].to_excel(book)
        book.sheets["Sheet1"].write("Z1048576", "x")
    for work, beside, *files in (
        (
            f"`plan`, {items:,} items across",
            "the same file with its items down",
            "across.csv",
            "down.csv",
        ),
        ("`plan`, a stray cell at Z1048576", "the sheet without it", "stray.xlsx", "plain.xlsx"),
    ):
        commands = ([BIN / "newsvendor", "plan", file, "--service-level", "0.9"] for file in files)
        odd, plain = fastest(times, *commands)
        agree(odd.output == plain.output, work)
        yield within(work, beside, odd.seconds, plain.seconds, 3)


def reorder() -> Iterator[Row]:
    terms = "--lead-time 2 --holding-cost 0.2 --shortage-cost 1 --initial-stock 3 --on-order 6"
    tenth, ours = (
        run(OURS, "reorder", made_up("wide", n), *terms.split(), *OUT) for n in (10_000, 100_000)
    )
    (theirs,) = fastest(2, [OURS, "plan", made_up("wide", 100_000), "--horizon", "3", *PLAN])
    work = "`reorder`, 100,000 items × 104 weeks, lead time 2"
    yield within(work, "`plan` of the same items", ours.seconds, theirs.seconds, 3)
    yield within(work, "10,000 items", ours.seconds, tenth.seconds, 12)
    yield memory(work, ours, 2)


def on_top_of_reorder() -> Iterator[Row]:
    """From Python, and so without start-up, beside `reorder` with the same terms for all."""
    sales, items = mixed_catalogue(1000)
    alike = {"items": items[["item", "initial_stock"]], **SAME_TERMS}
    reorder = partial(newsvendor_cli.reorder_orders, sales)
    calls = {
        "`reorder` with mixed terms and lives": (partial(reorder, items=items, **MONEY), 4),
        "`reorder --projection`": (partial(reorder, ahead=13, **alike), None),
        "`reorder --report`": (lambda: reorder(**alike).to_html(), None),
        "`replay` of 26 periods": (
            partial(newsvendor_cli.replay, sales, periods=26, **alike),
            None,
        ),
    }
    for work, (call, target) in calls.items():
        seconds, plain = best_seconds(3, call, partial(reorder, **alike))
        beside = "`reorder` with the same terms for all"
        yield within(f"{work}, 1,000 items", beside, seconds, plain, target)


def daily_backtest(data: Path) -> Iterator[Row]:
    trial = DRIVEN["restaurant"]
    backtest = ["backtest", data / trial.file, "--origins", str(trial.origins)]
    backtest += ["--item-column", "item", "--quantity-column", "units", "--models"]
    ours = run(OURS, *backtest, "adaptive")
    peer = [HERE / "peers/autoets_backtest.py", data / trial.file, "1", str(trial.origins)]
    theirs = run(peers_python(), *peer)
    yield faster(
        "`backtest`, 7 items × 200 daily origins",
        "AutoETS with a weekly season",
        ours.seconds,
        theirs.seconds,
        None,
    )


def driven_backtests(data: Path) -> Iterator[Row]:
    for name in ("orange_juice", "pasta"):
        trial = DRIVEN[name]
        sales, horizon, origins = data / trial.file, str(trial.horizon), str(trial.origins)
        flags = ["--horizon", horizon, "--origins", origins, "--drivers", ",".join(trial.drivers)]
        ours = run(OURS, "backtest", sales, *flags, "--models", "adaptive")
        peer = [HERE / "peers/lightgbm_backtest.py", sales, horizon, origins, *trial.drivers]
        theirs = run(peers_python(), *peer)
        work = f"`backtest` with drivers, {name.replace('_', ' ')}"
        yield faster(work, "LightGBM, on every core", ours.seconds, theirs.seconds, 10)
