"""Speed and memory beside peers in the same run, written into docs/performance.md.

With names of benchmarks as arguments, it runs only those, and only prints.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import inputs
import numpy as np
import pandas as pd
from scipy import special, stats
from timing import BIN, Row, agree, best_seconds, faster, fastest, memory, run, within

import newsvendor_cli

HERE = Path(__file__).resolve().parent
CONFIGS = HERE.parent / "configs"
PAGE = HERE.parent / "docs" / "performance.md"
OURS, PYTHON = BIN / "newsvendor", sys.executable
MONEY = {"unit_profit": 9, "unit_loss": 1}
PLAN = ("--service-level", "0.9", "--out", "orders.csv")


@cache
def peers_python() -> Path:
    folder = HERE / ".envs" / "peers"
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([BIN / "uv", "venv", "--quiet", "--python", PYTHON, folder], check=True)
    install = [BIN / "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([*install, "-r", HERE / "peers" / "requirements.txt"], check=True)
    # stockpyl also asks for its documentation tools, which it does not need to run.
    subprocess.run([*install, "--no-deps", "stockpyl==1.0.2"], check=True)
    return python


def made_up(kind: str, count: int) -> str:
    run(PYTHON, HERE / "inputs.py", kind, "sales.csv", str(count))
    return "sales.csv"


def startup() -> Iterator[Row]:
    command = [PYTHON, "-X", "importtime", "-m", "newsvendor_cli", "--help"]
    loads = "numpy" in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    (ours,) = fastest(5, [OURS, "--help"])
    measured = f"{'loads' if loads else 'no'} NumPy ({ours.seconds:.2f} s)"
    yield Row("`--help`", "", measured, "no NumPy", not loads)
    ours, theirs = fastest(
        7, [OURS, "solve", CONFIGS / "worked_example.yaml"], [PYTHON, "-c", "import scipy.stats"]
    )
    yield within(
        "`solve`, worked example", "`import scipy.stats`", ours.seconds, theirs.seconds, 0.8
    )
    ours, theirs = fastest(
        5, [OURS, "reproduce"], [PYTHON, "-c", "import scipy.stats, pandas, matplotlib.pyplot"]
    )
    beside = "importing scipy.stats, pandas and pyplot"
    yield within("`reproduce`", beside, ours.seconds, theirs.seconds, 3)


def decisions() -> Iterator[Row]:
    for mean in (1, 30, 1000):
        n, elapsed = inputs.items(1_000_000, mean)
        solve = partial(newsvendor_cli.solve, arrivals=n, elapsed=elapsed, **MONEY)
        p = elapsed / (elapsed + 1)
        orders = solve().order
        agree((orders == stats.nbinom.ppf(0.9, n, p)).all(), "orders and nbinom.ppf")
        ours, ppf, betainc = best_seconds(
            3,
            solve,
            partial(stats.nbinom.ppf, 0.9, n, p),
            partial(special.betainc, n, orders + 1, p),
        )
        yield faster(f"1M decisions, mean demand {mean:,}", "`nbinom.ppf`", ours, ppf, 2)
        yield within("the same", "one `betainc`", ours, betainc, None)


def stockpyl() -> Iterator[Row]:
    n, elapsed = inputs.items(10_000, 30)
    np.save("items.npy", [n, elapsed])
    theirs = json.loads(run(peers_python(), HERE / "peers/stockpyl_loop.py", "items.npy").output)
    calls = {
        "Bayesian": partial(newsvendor_cli.solve, arrivals=n, elapsed=elapsed, **MONEY),
        "known Poisson": partial(newsvendor_cli.solve, mean=n / elapsed, **MONEY),
    }
    for (name, call), seconds, orders in zip(calls.items(), *theirs.values(), strict=True):
        agree((call().order == orders).all(), "orders and stockpyl's")
        (ours,) = best_seconds(5, call)
        yield faster(f"10,000 items, {name}", "a loop over stockpyl", ours, seconds, 100)


def replicate() -> Iterator[Row]:
    command = [OURS, "replicate", CONFIGS / "table_1.yaml", "--replications", "1e6", "--out", "."]
    ours, alone = run(*command), run(*command, "--workers", "1")
    theirs = run(PYTHON, HERE / "peers/scipy_replicate.py", "1000000")
    table, other = pd.read_csv("table_1.csv"), np.array(json.loads(theirs.output))
    gaps = np.abs(table[["excess_mean", "service_mean"]].to_numpy() - other[:, ::2])
    agree((gaps < 7 * table[["excess_se", "service_se"]].to_numpy()).all(), "Table I")
    beside = "a scipy.stats script"
    yield faster("`replicate`, 9 × 1e6", beside, ours.seconds, theirs.seconds, 3)
    yield memory(ours, 1)
    yield faster("the same on one core", beside, alone.seconds, theirs.seconds, None)


def one_item() -> Iterator[Row]:
    cases = {
        "n = 1e6": ([500_000, 300_000, 200_000], 500_000, 15),
        "mean demand 1e5": ([10, 6, 4], 10, 29_000),
        "sizes up to 1,000": ([10, 6, 3, *[0] * 996, 1], 10, 15),
    }
    for name, (sizes, elapsed, horizon) in cases.items():
        solve = partial(
            newsvendor_cli.solve, order_sizes=sizes, elapsed=elapsed, horizon=horizon, **MONEY
        )
        agree(solve().method == "exact", "the method is not exact")
        (ours,) = best_seconds(3, solve)
        yield Row(f"Exact compound, {name}", "", f"{ours:.2g} s", "about 1 s", ours <= 1)
    ours = run(OURS, "simulate", CONFIGS / "compound.yaml", "--draws", "1e7").seconds
    yield Row("`simulate`, 1e7 compound draws", "", f"{ours:.2g} s", "seconds", ours < 10)


def autoets() -> Iterator[Row]:
    sales = made_up("wide", 10_000)
    (ours,) = fastest(3, [OURS, "plan", sales, *PLAN])
    theirs = run(peers_python(), HERE / "peers/autoets.py", sales, "ets.csv")
    totals = pd.read_csv("orders.csv")["mean_demand"].sum(), pd.read_csv("ets.csv")["AutoETS"].sum()
    agree(0.75 < totals[0] / totals[1] < 1.33, "total forecast demand")
    beside = "AutoETS with intervals, on every core"
    yield faster("`plan`, 10,000 × 104 weeks", beside, ours.seconds, theirs.seconds, 10)


def scale() -> Iterator[Row]:
    for work, kind, count in (
        ("1M items × 104 weeks", "wide", 1_000_000),
        ("a 20M-row log, 100,000 items × 728 days", "log", 20_000_000),
    ):
        tenth, whole = (run(OURS, "plan", made_up(kind, n), *PLAN) for n in (count // 10, count))
        yield within(f"`plan`, {work}", "a tenth of it", whole.seconds, tenth.seconds, 12)
        yield memory(whole, 4)
        if kind == "wide":
            alone = run(OURS, "plan", "sales.csv", "--workers", "1", *PLAN).seconds
            trivial = run(OURS, "plan", "sales.csv", "--model", "classical", *PLAN).seconds
            each = (
                f"{seconds / count * 1e6:.0f} µs" for seconds in (whole.seconds, alone, trivial)
            )
            yield Row("its cost per item", "on one core; with `classical`", "; ".join(each))


def retail(data: Path) -> Iterator[Row]:
    log = data / "exports" / "online_retail.csv.gz"
    ours, theirs = fastest(
        3,
        [OURS, "plan", log, "--model", "poisson", *PLAN],
        [PYTHON, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", log],
    )
    work = "`plan --model poisson`, 541,909-row retail log"
    yield within(work, "loading it with pandas", ours.seconds, theirs.seconds, 4)
    yield memory(ours, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*")
    parser.add_argument("--data", type=Path, help="the folder that holds exports/")
    arguments = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or imports would be timed as compiling
    every = (startup, decisions, stockpyl, replicate, one_item, autoets, scale)
    benchmarks = {benchmark.__name__: partial(benchmark) for benchmark in every}
    if arguments.data:
        benchmarks["retail"] = partial(retail, arguments.data.resolve())
    lines = [
        f"Measured on {os.cpu_count()} cores ({platform.machine()} {platform.system()}), with "
        f"Python {platform.python_version()} and the versions in `requirements.lock`.",
        "",
        "| Work | Beside | Measured (ours, theirs) | Target | |",
        "| --- | --- | --- | --- | --- |",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in arguments.only or benchmarks:
            for row in benchmarks[name]():
                print(row, flush=True)
                lines.append(str(row))
    if not arguments.only:
        table = "\n".join(["<!-- speed -->", *lines, "", "<!-- /speed -->"])
        page = PAGE.read_text(encoding="utf-8")
        page = re.sub(r"<!-- speed -->.*<!-- /speed -->", lambda _: table, page, flags=re.DOTALL)
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
