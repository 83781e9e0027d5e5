"""Measure `replicate --periods`, and write that into docs/learning.md.

`published` is the table of Jain, Rudi and Wang (2015) beside ours, which `make studies` also runs.
`sixteen` is that of Temizöz and others.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pages import DOCS, write_section

import newsvendor_cli
from newsvendor_cli.commands.contests import contest_for
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.report.text import markdown
from newsvendor_cli.settings import Settings
from newsvendor_cli.workers import Pool

PUBLISHED = {
    # (shape, rate, cost): for each thing seen, the myopic and the Bayes-optimal profit and order
    (10, 1, 1): {
        "demand": [(27.8039, 9)],
        "times": [(27.6384, 9), (27.6685, 10)],
        "sales": [(27.3749, 9), (27.4500, 10)],
    },
    (10, 1, 1.5): {
        "demand": [(10.8834, 7)],
        "times": [(10.6757, 7), (10.6764, 7)],
        "sales": [(10.3731, 7), (10.3732, 7)],
    },
    (0.625, 0.0625, 1): {
        "demand": [(23.8744, 5)],
        "times": [(22.3132, 5), (22.6072, 7)],
        "sales": [(18.1383, 5), (19.4632, 9)],
    },
    (0.625, 0.0625, 1.5): {
        "demand": [(9.4112, 1)],
        "times": [(6.4194, 1), (7.4947, 3)],
        "sales": [(3.0542, 1), (4.4473, 4)],
    },
}
"""From the authors' output files, in github.com/tong-wang/NVLearning."""
SIXTEEN = {
    # (truth, price): for each lead time, the profit of the best online method and of the network
    ("poisson", 5): {1: (41.9, 42.7), 3: (40.2, 41.6), 5: (38.6, 40.7), 7: (36.7, 39.9)},
    ("poisson", 10): {1: (89.4, 91.1), 3: (86.5, 88.4), 5: (84.2, 86.6), 7: (82.5, 85.0)},
    ("geometric", 5): {1: (26.7, 27.2), 3: (24.1, 25.5), 5: (22.7, 24.7), 7: (21.0, 23.8)},
    ("geometric", 10): {1: (69.4, 68.1), 3: (64.1, 64.4), 5: (61.0, 62.4), 7: (58.2, 60.4)},
}
"""From Table 2 of arXiv 2411.00515, as in github.com/tarkantemizoz/train-estimate-decide."""
STUDY = DOCS.parent / "configs" / "studies" / "lead_time.yaml"
OTHER_PRIORS = (  # shape, rate, cost, periods
    *((0.3, 0.1, 1.2, 4), (1, 0.5, 1.5, 4), (2.5, 0.25, 1.8, 4), (40, 4, 0.4, 4)),
    *((1, 0.01, 1.5, 4), (1, 0.1, 1, 20), (3, 1.5, 1.2, 20), (0.625, 0.0625, 1.8, 10)),
)
CHANCE = 3  # standard errors
RESULTS = DOCS.parent / "results" / "studies"

Measured = tuple[str, dict[str, bool]]
"""A part of the page, and whether each aim was reached."""


def save(table: pd.DataFrame, study: str) -> None:
    (folder := RESULTS / study).mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "table.csv", index=False, float_format="%.6g", lineterminator="\n")


def from_prior(shape: float, rate: float, **settings: Any) -> pd.DataFrame:
    """Run Poisson demand whose rate is drawn from the very prior that the policies hold."""
    truth = {"truth": "poisson", "true_mean": shape / rate, "true_mean_sd": shape**0.5 / rate}
    prior = {"prior_shape": shape, "prior_rate": rate}
    return newsvendor_cli.replicate(**truth, **prior, price=2, **settings).table


def published() -> Measured:
    tables = []
    for (shape, rate, cost), cells in PUBLISHED.items():
        for observe, theirs in cells.items():
            policies = ["bayesian", "lookahead"][: len(theirs)]
            settings = {"cost": cost, "observe": observe}
            ours = from_prior(
                shape, rate, **settings, periods=4, policies=policies, replications=250_000
            )
            profits, orders = zip(*theirs, strict=True)
            ours = ours.assign(prior_shape=shape, prior_rate=rate, **settings)
            ours = ours.assign(published_profit=profits, published_first_order=orders)
            tables.append(ours.assign(published_gap=np.subtract(profits, profits[0])))
    table = pd.concat(tables, ignore_index=True)[
        [
            *("prior_shape", "prior_rate", "cost", "observe", "policy"),
            *("published_profit", "profit", "profit_se", "published_gap", "gap", "gap_se"),
            *("published_first_order", "first_order"),
        ]
    ]
    save(table, "jain_rudi_wang")
    myopic, ahead = (table[table["policy"] == name] for name in ("bayesian", "lookahead"))
    allowed = CHANCE * myopic["profit_se"] + 0.002 * myopic["published_profit"]
    large = ahead[ahead.eval("published_gap > 0.01 * (published_profit - published_gap)")]
    return published_table(table), {
        "the myopic profits": (abs(myopic["profit"] - myopic["published_profit"]) < allowed).all(),
        "the first orders": (myopic["first_order"] == myopic["published_first_order"]).all(),
        "three quarters of each gap": (large["gap"] > 0.75 * large["published_gap"]).all(),
        "no loss beyond chance": (ahead["gap"] >= -CHANCE * ahead["gap_se"]).all(),
    }


def published_table(table: pd.DataFrame) -> str:
    rows = [["Shape, rate", "Cost", "Seen", "Their profit", "Ours", "Their gain", "Ours"]]
    for row in table.itertuples():
        if row.policy == "bayesian":
            case = f"{row.prior_shape:g}, {row.prior_rate:g}", f"{row.cost:g}", row.observe
            profits = f"{row.published_profit:.3f}", f"{row.profit:.3f}±{row.profit_se:.3f}"
            rows.append([*case, *profits, "", ""])
        else:
            rows[-1][-2:] = f"{row.published_gap:.4f}", f"{row.gap:z.4f}±{row.gap_se:.4f}"
    return markdown(rows)


def mean_profit(seed: int, **settings: Any) -> tuple[float, float]:
    """Return the profit a period of `reorder` in one case, and its standard error.

    Much of the noise is that of a replication's mean demand, whose expectation is known. So that is
    a control variate: the estimate is the regression of profit on it, at the true mean.
    """
    stated = newsvendor_cli.load_config(STUDY) | {"policies": "reorder", "sample_sizes": 0}
    stated |= settings
    contest, _ = contest_for(Settings("replicate", stated))
    # No regret is wanted, so the quickest yardstick will do.
    yardstick = Optimal(contest.truth, is_base_stock=True, name="base stock")
    each = contest.run(yardstick, seed, Pool(), detail=True).replications
    profit, cost = (each[key].to_numpy() / stated["periods"] for key in ("profit", "cost"))
    excess = (profit + cost) / stated["price"] - stated["true_mean"]
    (_, mean), covariance = np.polyfit(excess, profit, 1, cov=True)
    return mean, np.sqrt(covariance[1, 1])


def sixteen(replications: int) -> Measured:
    cases = [
        (truth, price, lead_time, *theirs)
        for (truth, price), cells in SIXTEEN.items()
        for lead_time, theirs in cells.items()
    ]
    table = pd.DataFrame(cases, columns=["truth", "price", "lead_time", "online", "network"])
    for seed, case in enumerate(table.iloc[:, :3].to_dict("records")):  # so errors are independent
        ours = mean_profit(seed, **case, replications=replications)
        table.loc[seed, ["profit", "profit_se"]] = ours
        print(case, ours, file=sys.stderr, flush=True)
    save(table, "temizoz")
    return sixteen_judged(table, replications)


def sixteen_judged(table: pd.DataFrame, replications: int) -> Measured:
    def cell(row: Any) -> str:
        theirs = (
            f"**{x:.1f}**" if x >= row.profit else f"{x:.1f}" for x in (row.online, row.network)
        )
        return f"{row.profit:.2f}±{row.profit_se:.2f} ({', '.join(theirs)})"

    rows = [["Demand", "p", *(f"L = {each}" for each in table["lead_time"].unique())]]
    for (truth, price), cases in table.groupby(["truth", "price"], sort=False):
        rows.append([truth, str(price), *map(cell, cases.itertuples())])
    error, aims = np.sqrt((table["profit_se"] ** 2).sum()) / len(table), {}
    text = f"{markdown(rows).rstrip()}\n\nEach case has {replications} replications."
    for column, name in (("online", "the online methods"), ("network", "the network")):
        gain = table["profit"] - table[column]
        clear = gain[gain.abs() > 2 * table["profit_se"]]
        text += (
            f" Against {name}, `reorder` is ahead in {(gain > 0).sum()} cases and behind in "
            f"{(gain <= 0).sum()} ({(clear > 0).sum()} and {(clear < 0).sum()} by over two "
            f"standard errors), and on average it earns {abs(gain.mean()):.2f} ± {error:.2f} "
            f"{'more' if gain.mean() > 0 else 'less'}"
            f"{'' if abs(gain.mean()) > 2 * error else ', which is within chance'}."
        )
        aims[f"more than {name}"] = (gain.min() if column == "online" else gain.mean()) > 0
    return text, aims


def priors() -> Measured:
    scores = []
    for shape, rate, cost, periods in OTHER_PRIORS:
        for observe in ("sales", "times"):
            table = from_prior(
                shape,
                rate,
                cost=cost,
                periods=periods,
                observe=observe,
                policies=["bayesian", "lookahead"],
                replications=20_000 // periods,
            )
            scores.append(table["gap"][1] / max(table["gap_se"][1], 1e-12))
    better, worse = (sum(sign * score > CHANCE for score in scores) for sign in (1, -1))
    text = (
        f"In {len(scores)} cases under other priors, `lookahead` earns more than the myopic policy "
        f"in {better}, and less in {worse or 'none'}, by over {CHANCE} standard errors."
    )
    return text, {"no loss beyond chance under other priors": not worse}


def optima() -> Measured:
    """Run `optimal` on the cases of docs/evidence.md, beside their optima."""
    from inventory_optima import BACKORDERS, LOST_SALES, OTHERS, Case
    from inventory_perishable import TWELVE

    cases: list[tuple[Any, dict[str, Any]]] = [
        (Case(**terms), {"backorders": terms.get("backorders", False)})
        for terms in (*LOST_SALES, *BACKORDERS, *OTHERS)
    ]
    for case in TWELVE:
        ageing = {"shelf_life": case.life, "freshest_first": float(case.freshest_first)}
        cases.append((case, ageing | {"waste_cost": case.waste}))
    scores = []
    for case, settings in cases:
        truth: dict[str, Any] = {"truth": "poisson"}
        if case.shape:
            sd = np.sqrt(case.mean + case.mean**2 / case.shape)
            truth = {"truth": "negative-binomial", "true_sd": sd}
        run = newsvendor_cli.replicate(
            **truth,
            **settings,
            true_mean=case.mean,
            holding_cost=1,
            shortage_cost=case.shortage,
            lead_time=case.lead,
            fixed_cost=case.fixed,
            pack_size=case.pack,
            policies="optimal",
            periods=600,
            warm_up=100,
            replications=256,
        )
        assert not run.caveat, run.caveat
        scores.append(abs(run.table["cost"][0] - 500 * case.optimum()) / run.table["cost_se"][0])
    text = (
        f"Over {len(scores)} [known optima](evidence.md#known-optima), the simulated cost of "
        f"`optimal` is at most {max(scores):.1f} standard errors off, and "
        f"{sum(scores) / len(scores):.1f} on average."
    )
    return text, {"the known optima": max(scores) < CHANCE}


_TIMED = """
import json, sys, time, numpy, pandas, newsvendor_cli
from scipy.stats import qmc  # loaded on first use, and so kept out of the call's time
name, settings = json.loads(sys.argv[1])
function, arguments = getattr(newsvendor_cli, name), []
if name == "reorder":
    days = pandas.date_range("2024-01-01", periods=200).strftime("%Y-%m-%d")
    sales = numpy.random.default_rng(0).poisson(5, (1000, 200))
    arguments = [pandas.DataFrame(sales, columns=days).rename_axis("item").reset_index()]
started = time.process_time()
function(*arguments, **settings)
print(time.process_time() - started)
"""


def timed(function: str, **settings: Any) -> tuple[float, float]:
    """Return the CPU seconds of the call, and the gigabytes of its whole process."""
    command = [sys.executable, "-c", _TIMED, json.dumps([function, settings])]
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | one_thread) as child:
        assert child.stdout
        call = float(child.stdout.read())
        usage = os.wait4(child.pid, 0)[2]
        child.returncode = 0
    return call, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def speed() -> Measured:
    lost = {"truth": "poisson", "true_mean": 10, "true_mean_sd": 10**0.5, "price": 2, "cost": 1}
    lost |= {"prior_shape": 10, "prior_rate": 1, "replications": 100_000}
    carried = {"lead_time": 2, "holding_cost": 1, "shortage_cost": 9}
    one_period = timed("replicate", **lost, sample_sizes=[5])
    few = lost | {"periods": 4, "policies": "bayesian,lookahead"}
    many = carried | {"truth": "poisson", "true_mean": 5, "periods": 200, "policies": "reorder"}
    reorder = timed("reorder", **carried)
    runs = [
        ("100,000 × 4 periods, `bayesian` and `lookahead`", "one period", 20, one_period, few),
        ("The same with `observe times`", "one period", 20, one_period, few | {"observe": "times"}),
        ("1,000 × 200 periods of `reorder`", "one `reorder` of 1,000 items", 200, reorder, many),
    ]
    rows, aims = [["Run", "Beside", "CPU time", "Memory"]], {}
    for work, beside, target, theirs, settings in runs:
        ours = timed("replicate", **settings)
        call = f"{ours[0] / theirs[0]:.3g}× ({ours[0]:.3g} s)"
        rows.append([work, beside, call, f"{ours[1]:.2f} GB"])
        aims[f"the speed of {work}"] = ours[0] <= target * theirs[0]
        aims[f"the memory of {work}"] = ours[1] < 1
    return markdown(rows), aims


def published_size() -> Measured:
    """Time 1,000 replications of 2,000 periods of the study's case. It takes many minutes."""
    study = newsvendor_cli.load_config(STUDY)
    model = {key: study[key] for key in ("model", "prior_mean", "prior_sd")}
    terms = {key: study[key] for key in ("lead_time", "holding_cost")}
    theirs = timed("reorder", **model, **terms, shortage_cost=study["price"])
    size = {"policies": "reorder", "replications": 1000, "periods": 2000}
    ours = timed("replicate", **study | size)
    text = (
        f"The published size, 1,000 replications of 2,000 periods, takes {ours[0] / 60:.0f} "
        f"minutes in {ours[1]:.2f} GB. That is {ours[0] / theirs[0]:,.0f} times a `reorder` of "
        f"1,000 items under that model ({theirs[0]:.2g} s)."
    )
    return text, {"the published size": ours[0] <= 2000 * theirs[0] and ours[1] < 1}


def main() -> None:
    parts = {
        part.__name__: part for part in (published, sixteen, priors, optima, speed, published_size)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all unless told")
    parser.add_argument("--replications", type=int, default=64, help="for each of the sixteen")
    asked, missed = parser.parse_args(), []
    parts["sixteen"] = partial(sixteen, asked.replications)
    for name in asked.parts or parts:
        text, aims = parts[name]()
        write_section("learning.md", name, text)
        print(text, flush=True)
        missed += [aim for aim, met in aims.items() if not met]
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
