"""`plan`, `reorder` and `backtest`, beside other forecasters and beside plainer work."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import DRIVEN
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
    yield faster(
        "`plan`, 10,000 items × 104 weeks", beside, ours.seconds, theirs, 10
    ).for_the_docs()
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

    peers = {"croston": ("Croston", 4), "mean": ("historic mean", None)}
    for model, (name, target) in peers.items():
        peer = [peers_python(), HERE / "peers/quick_models.py", "earlier.csv", model, "theirs.csv"]
        ours, theirs = fastest(2, [OURS, "plan", "earlier.csv", *PLAN], peer)
        beside = f"statsforecast's {name}"
        row = faster("`plan`, 100,000 items", beside, ours.seconds, theirs.seconds, target)
        share = cost("orders.csv") / cost("theirs.csv")
        measured = f"{row.measured}. Our orders cost {share:.0%} of its orders"
        yield replace(row, measured=measured, shown=model == "croston")


def million() -> Iterator[Row]:
    tenth = run(OURS, "plan", made_up("wide", 100_000), *PLAN)
    plan = (OURS, "plan", made_up("wide", 1_000_000), *PLAN)
    both, alone, trivial = (
        run(*plan),
        run(*ONE_CORE, *plan),
        run(*ONE_CORE, *plan, "--model", "classical"),
    )
    work = "`plan`, 1M items on one core"
    beside = "the same with `--model classical`"
    yield within(work, beside, alone.seconds, trivial.seconds, 2).for_the_docs()
    yield memory(work, alone, 1.5).for_the_docs()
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
    sizes = (made_up("wide", n) for n in (10_000, 100_000))
    tenth, ours = fastest(2, *([OURS, "reorder", sales, *terms.split(), *OUT] for sales in sizes))
    (theirs,) = fastest(2, [OURS, "plan", made_up("wide", 100_000), "--horizon", "3", *PLAN])
    work = "`reorder`, 100,000 items × 104 weeks, lead time 2"
    yield within(work, "`plan` of the same items", ours.seconds, theirs.seconds, 3).for_the_docs()
    yield within(work, "10,000 items", ours.seconds, tenth.seconds, 12)
    yield memory(work, ours, 2)


def on_top_of_reorder() -> Iterator[Row]:
    """From Python, and so without start-up, beside `reorder` with the same terms for all."""
    sales, items = mixed_catalogue(1000)
    alike = {"items": items[["item", "initial_stock"]], **SAME_TERMS}
    reorder = partial(newsvendor_cli.reorder_orders, sales)
    calls = {
        "`reorder` with mixed terms and lives": (partial(reorder, items=items, **MONEY), 4),
        "`reorder --projection`": (lambda: reorder(ahead=13, **alike).projection, 9),
        "`reorder --report`": (lambda: reorder(**alike).to_html(), 7),
        "`replay` of 26 periods": (partial(newsvendor_cli.replay, sales, periods=26, **alike), 15),
    }
    for work, (call, target) in calls.items():
        seconds, plain = best_seconds(3, call, partial(reorder, **alike))
        beside = "`reorder` with the same terms for all"
        yield within(f"{work}, 1,000 items", beside, seconds, plain, target).for_the_docs()


def on_a_busy_machine() -> Iterator[Row]:
    """A caller's BLAS has a thread for each core, which other work makes very slow."""
    script = (
        "import numpy, pandas, timeit, newsvendor_cli\n"
        "days = pandas.date_range('2023-01-02', periods=730).strftime('%F')\n"
        "units = numpy.random.default_rng(0).poisson(5, (51, 730))\n"
        "sales = pandas.DataFrame(units, [f'SKU{i}' for i in range(51)], days)\n"
        "sales = sales.rename_axis('item').reset_index()\n"
        f"call = lambda: newsvendor_cli.reorder(sales, holidays='DE', **{SAME_TERMS})\n"
        "print(min(timeit.repeat(call, number=3, repeat=4)) / 3)"
    )
    cores = os.cpu_count() or 1
    busy = [subprocess.Popen([PYTHON, "-c", "while True: pass"]) for _ in range(cores)]
    try:
        many, one = (
            float(run("env", f"OPENBLAS_NUM_THREADS={threads}", PYTHON, "-c", script).output)
            for threads in (cores, 1)
        )
    finally:
        for process in busy:
            process.kill()
    work = "`reorder` of 51 daily items from Python, on a busy machine"
    yield within(work, "the same with one BLAS thread", many, one, 1.25)


def budget(count: int = 100_000) -> Iterator[Row]:
    rng, items = _priced_items(count)
    items["price"] = np.round(items["cost"] * rng.uniform(1.2, 3, count), 2)
    items["pack_size"] = rng.choice([1, 1, 2, 6, 12], count)
    items["fixed_cost"] = rng.choice([0, 2, 5], count)
    items.to_csv("items.csv", index=False)
    free = [OURS, "plan", made_up("wide", count), "--items", "items.csv", "--horizon", "4", *OUT]
    ours, theirs = fastest(2, [*free, "--budget", str(100 * count)], free)
    work = f"`plan --budget`, {count:,} items with packs and fixed costs"
    yield within(work, "the same without a budget", ours.seconds, theirs.seconds, 2)


def suppliers(count: int = 1000, sellers: int = 20) -> Iterator[Row]:
    """The hardest budget falls just short of a whole number of equal minimums."""
    (rng, items), sales = _priced_items(count), made_up("wide", count)
    weekly_spend = pd.read_csv(sales, index_col=0).mean(axis=1).to_numpy() @ items["cost"]
    items["price"], items["pack_size"] = 2 * items["cost"], rng.choice([1, 6, 12], count)
    items["supplier"] = [f"s{i % sellers}" for i in range(count)]
    items["supplier_minimum"] = minimum = round(weekly_spend / sellers)
    items.to_csv("items.csv", index=False)
    free = [OURS, "reorder", sales, "--items", "items.csv", *OUT]
    free += ["--holding-cost", "0.05", "--lead-time", "1"]
    ours, theirs = fastest(2, [*free, "--budget", str(12 * minimum - 1)], free)
    work = f"`reorder --budget`, {count:,} items from {sellers} suppliers with minimums"
    yield within(work, "the same without a budget", ours.seconds, theirs.seconds, 3)


def _priced_items(count: int) -> tuple[np.random.Generator, pd.DataFrame]:
    rng, names = np.random.default_rng(0), [f"SKU{i:07d}" for i in range(count)]
    cost = np.round(rng.lognormal(2, 1, count) + 0.05, 2)
    return rng, pd.DataFrame({"item": names, "cost": cost})


def daily_backtest(data: Path) -> Iterator[Row]:
    trial, work = DRIVEN["YAZ, with drivers"], "`backtest`, 7 items × 200 daily origins"
    backtest = ["backtest", data / trial.file, "--origins", str(trial.origins)]
    backtest += ["--item-column", "item", "--quantity-column", "units", "--models"]
    ours = run(OURS, *backtest, "adaptive")
    peer = [HERE / "peers/autoets_backtest.py", data / trial.file, "1", str(trial.origins)]
    theirs, beside = run(peers_python(), *peer), "AutoETS with a weekly season"
    yield faster(work, beside, ours.seconds, theirs.seconds, None).for_the_docs()

    sales, items = mixed_catalogue(1000)
    seconds, plain = best_seconds(
        2,
        partial(newsvendor_cli.backtest, data / "panels/yaz.csv", origins=trial.origins),
        partial(
            newsvendor_cli.reorder, sales, items=items[["item", "initial_stock"]], **SAME_TERMS
        ),
    )
    yield within(f"{work}, from Python", "`reorder` of 1,000 items", seconds, plain, 17)


def driven_backtests(data: Path) -> Iterator[Row]:
    for name in ("Orange juice", "Pasta"):
        trial = DRIVEN[name]
        sales, horizon, origins = data / trial.file, str(trial.horizon), str(trial.origins)
        flags = ["--horizon", horizon, "--origins", origins, "--drivers", ",".join(trial.drivers)]
        ours = run(OURS, "backtest", sales, *flags, "--models", "adaptive")
        peer = [HERE / "peers/lightgbm_backtest.py", sales, horizon, origins, *trial.drivers]
        theirs = run(peers_python(), *peer)
        work = f"`backtest` with drivers, {name.lower()}"
        yield faster(work, "LightGBM, on every core", ours.seconds, theirs.seconds, 10)
