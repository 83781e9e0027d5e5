"""Start-up, decisions and experiments, beside SciPy, NumPy and stockpyl."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import inputs
import numpy as np
import pandas as pd
from scipy import special, stats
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
    memory,
    peers_python,
    run,
    within,
)

import newsvendor_cli

CONFIGS = HERE.parent / "configs"
MONEY = {"unit_profit": 9, "unit_loss": 1}
SIZES = (5, 10, 20, 50, 100, 150, 200, 250, 300)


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
    ).for_the_docs()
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
        target = 5 if mean == 1000 else 2
        work = f"1M decisions, mean demand {mean:,}"
        yield faster(work, "SciPy's `nbinom.ppf`", ours, ppf, target)
        yield within(work, "one call of SciPy's `betainc`", ours, betainc, None)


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
        row = faster(f"10,000 items, {name}", "a loop over stockpyl", ours, seconds, 100)
        yield row.for_the_docs() if name == "Bayesian" else row


def replicate() -> Iterator[Row]:
    command = [OURS, "replicate", CONFIGS / "table_1.yaml", "--replications", "1e6", "--out", "."]
    ours, alone = run(*command), run(*command, "--workers", "1")
    theirs = run(PYTHON, HERE / "peers/scipy_replicate.py", "1000000")
    table, other = pd.read_csv("table_1.csv"), np.array(json.loads(theirs.output))
    gaps = np.abs(table[["excess_mean", "service_mean"]].to_numpy() - other[:, ::2])
    agree((gaps < 7 * table[["excess_se", "service_se"]].to_numpy()).all(), "Table I")
    work, beside = "`replicate`, Table I with 1M replications", "a scipy.stats script"
    yield faster(work, beside, ours.seconds, theirs.seconds, 3).for_the_docs()
    yield memory(work, ours, 1)
    yield faster(f"{work} on one core", beside, alone.seconds, theirs.seconds, None)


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


def policies(replications: int = 100_000) -> Iterator[Row]:
    for mean in (2, 30):
        flags = (
            f"replicate --truth poisson --true-mean {mean} --replications {replications} "
            "--policies bayesian,classical,saa,scarf,operational "
            "--unit-profit 9 --unit-loss 1 --workers 1"
        )
        draws = (
            "import numpy; rng = numpy.random.default_rng(0)\n"
            f"for n in {SIZES}: rng.poisson({mean}, ({replications}, n))"
        )
        ours, theirs = fastest(
            3, [BIN / "newsvendor", *flags.split()], [sys.executable, "-c", draws]
        )
        work = f"5 policies × 9 sample sizes × {replications:,}, true mean {mean}"
        yield within(work, "NumPy drawing the samples", ours.seconds, theirs.seconds, 2)
        yield memory(work, ours, 1)
