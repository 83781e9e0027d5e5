"""`replicate`: the paper's experiment, Table I; or with a truth, a contest of policies."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.commands.base import Content, Context, Result, called, documented
from newsvendor_cli.commands.stated import RATE_KEYS, named_model, terms_for
from newsvendor_cli.commands.sweep import Panels, Sweep, sweep
from newsvendor_cli.core.models.known import checked_probabilities
from newsvendor_cli.core.models.registry import PAPER
from newsvendor_cli.core.notes import applying
from newsvendor_cli.errors import InputError, at_most, listed
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Histogram
from newsvendor_cli.experiments.table_1 import Integral, Trial, replications, table_row
from newsvendor_cli.report import experiments as report
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.settings import Settings, key_of
from newsvendor_cli.settings.keywords import (
    PERIODS_KEYS,
    AnyTruth,
    Money,
    ReplicateSettings,
    table_of,
)
from newsvendor_cli.workers import Pool

if TYPE_CHECKING:
    from newsvendor_cli.experiments.environment import Environment

SAVED_UNASKED = 10_000
MOST_IN_ALL = 1_000_000_000
MOST_SAVED = 10_000_000
MOST_COMPOUND = 1_000_000
_PAPERS_TERMS = {
    "horizon": published.HORIZON,
    "unit_profit": published.UNIT_PROFIT,
    "unit_loss": published.UNIT_LOSS,
}
_NOT_IN_THE_PAPER = (*RATE_KEYS, "true_size_probabilities", "service_level", "penalty")


@dataclass(frozen=True, eq=False, repr=False)
class Replication(Result):
    """The replicated experiment."""

    table: pd.DataFrame
    """Table I; with `truth`, the same as `regret`."""
    critical_ratio: float
    title: str
    """What was run, in a line."""
    notes: list[str]
    caveat: str = ""
    """What to know before reading the table. It is among the notes too."""
    method: str = "simulation"
    replications: pd.DataFrame | None = None
    """A row for each replication; above 10,000 or with `truth`, only with `save_replications`."""
    histograms: dict[str, dict[int, Histogram]] = field(default_factory=dict)
    """Of "excess" and "service", by sample size."""
    regret: pd.DataFrame | None = None
    """With `truth`: a row for each sample size and policy."""
    by_period: pd.DataFrame | None = None
    """With `periods`: a row for each sample size, policy and period."""
    warm_up: int = 0
    """The first of those periods, which are not in the totals."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The settings that were not given, and whose defaults depend on the kind of run."""
    optimal: pd.DataFrame | None = None
    """Where `optimal` came from value iteration: a row for each state, with its order."""

    _shown = ("table", "method")

    def to_dict(self) -> dict[str, Any]:
        name = "table_1" if self.regret is None else "regret"
        by_period = {} if self.by_period is None else {"by_period": self.by_period}
        return {name: self.table, **by_period, "method": self.method, "notes": self.notes}

    def blocks(self) -> Sequence[Block]:
        rows, caveat = self.table.to_dict("records"), [f"Note: {self.caveat}."] * bool(self.caveat)
        if self.regret is None:
            return [*caveat, *report.table_1_blocks(rows, self.title, exact=self.method == "exact")]
        if self.by_period is None:
            return report.one_order_blocks(rows)
        last = int(self.by_period["period"].max())
        return [*caveat, *report.many_periods_blocks(rows, self.warm_up + 1, last)]

    def remarks(self) -> Mapping[str, Sequence[str]]:
        return {"Note": [note for note in self.notes if note != self.caveat]}

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        from newsvendor_cli.report.figures import experiments as figures

        target = self.critical_ratio
        main = "table_1" if self.regret is None else "regret"
        if self.by_period is None:
            figure = figures.by_size_figure(self.table, target, self.title)
        else:
            figure = figures.by_period_figure(self.by_period, self.title)
        files: dict[str, Content | None] = {
            f"{main}.csv": self.table,
            f"{main}.png": figure,
            "by_period.csv": self.by_period,
            "replications.csv": self.replications,
            "optimal.csv": self.optimal,
        }
        for name, by_size in self.histograms.items():
            files[f"{name}.png"] = figures.histogram_grid(name, by_size, target)
        return {name: content for name, content in files.items() if content is not None}

    def record(self) -> Mapping[str, Any]:
        return {"defaults": self.defaults}


@documented("replicate")
def replicate(**keywords: Unpack[ReplicateSettings]) -> Replication:
    """The paper's replicated experiment, Table I; or with `truth`, any policies under any demand.

    >>> runs = replicate(sample_sizes=[20], exact=True, horizon=15, unit_profit=9, unit_loss=1)
    >>> print(round(runs.table["excess_mean"][0], 4))
    7.1393

    A policy of your own is a function from one history's sales to an order.

    >>> def thrice(sales):
    ...     return 3 * sales.mean()
    >>> runs = replicate(truth="exponential", true_mean=30, policies=["saa", thrice],
    ...                  sample_sizes=[5], unit_profit=9, unit_loss=1)
    >>> runs.regret["policy"].tolist()
    ['saa', 'thrice']

    With `periods`, each policy orders, sells and learns from its own sales.

    >>> runs = replicate(truth="poisson", true_mean=10, periods=4, prior_shape=10, prior_rate=1,
    ...                  policies=["bayesian", "lookahead"], price=2, cost=1)
    >>> runs.regret["first_order"].tolist()
    [9.0, 10.0]
    """
    with called("replicate", keywords) as (settings, context):
        return _replicated(settings, context.pool)


def environment(**keywords: Unpack[ReplicateSettings]) -> "Environment":
    """The world of `replicate` with `truth` and `periods`, as a Gymnasium environment.

    The action is the order, and the reward is minus the period's cost. `replicate` scores a
    trained policy as a function of the parameter `observation`. It needs the extra `[gym]`.

    >>> world = environment(truth="poisson", true_mean=5, periods=9, unit_profit=9, unit_loss=1)
    >>> observation, info = world.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = world.step(8)
    >>> reward <= 0
    True
    """
    if not find_spec("gymnasium"):
        raise InputError('environment needs Gymnasium. Install it with: pip install ".[gym]"')
    from newsvendor_cli.commands.contests import contest_for
    from newsvendor_cli.experiments.environment import Environment

    with called("replicate", keywords) as (settings, _):
        settings.require(["truth", "periods"], by="environment")
        if idle := settings.given(("policies", "model", "replications", "warm_up", "discount")):
            warnings.warn(f"An environment does not use {listed(idle)}.", stacklevel=2)
        sizes = defaults_for(settings).get("sample_sizes", settings["sample_sizes"])
        if len(sizes) > 1:
            raise InputError("An environment has one sample size. Give one in sample_sizes.")
        alone = settings.changed(sample_sizes=sizes, policies=("optimal",), replications=2)
        return Environment(contest_for(alone)[0], settings["seed"])


def run(settings: Settings, context: Context) -> Replication | Sweep:
    if not settings["sweep"]:
        return _replicated(settings, context.pool)

    def rows_at(point: Settings) -> tuple[list[dict[str, Any]], list[str]]:
        result = _replicated(point, context.pool)
        return result.table.to_dict("records"), result.notes

    swept = {key_of(entry.partition("=")[0]) for entry in settings["sweep"]}
    panels: Panels = {"Mean excess": {"excess_mean": ""}, "Classical service": {"service_mean": ""}}
    if "periods" in settings or "periods" in swept:
        panels = {"Regret": {"regret": ""}, "Cost": {"cost": ""}}
    elif "truth" in settings:
        panels = {"Regret": {"regret": ""}, "Service": {"service": ""}}
    return sweep(settings, rows_at, panels)


def defaults_for(settings: Settings) -> dict[str, Any]:
    """Return the defaults that depend on the kind of run, of the settings that were not given.

    With no truth and no money, those are the paper's. With periods, a prior needs no sample.
    """
    defaults: dict[str, Any] = {}
    if not settings.given(("truth", *table_of(Money))):
        defaults = _PAPERS_TERMS
    elif "periods" in settings:
        has_prior = any(settings[key] for key in RATE_KEYS)
        sizes = settings.stated.get("sample_sizes", (0,) if has_prior else (5,))
        defaults = {"sample_sizes": sizes}
        if 0 in sizes:  # classical has no estimate to start from
            defaults["policies"] = ("bayesian", "naive")
    return {key: value for key, value in defaults.items() if key not in settings}


def _replicated(settings: Settings, pool: Pool) -> Replication:
    defaults = defaults_for(settings)
    settings = settings.changed(**defaults)
    if "periods" in settings:
        settings.require(["truth"], by="periods")
    else:
        settings.refuse(PERIODS_KEYS, "needs periods as well, and a truth to order against.")
        if 0 in settings["sample_sizes"]:
            raise InputError("sample_sizes may be 0 only with periods (1 will do) and a prior.")
    result = (_contest if "truth" in settings else _table_1)(settings, pool)
    notes = [*filter(None, [result.caveat]), *result.notes]
    return replace(result, notes=notes, defaults=defaults)


def _contest(settings: Settings, pool: Pool) -> Replication:
    # The paper's experiment needs none of the loop, which is slow to load.
    from newsvendor_cli.commands.contests import contest_for
    from newsvendor_cli.experiments.optimal import Optimal

    contest, notes = contest_for(settings)
    saved = settings.get("save_replications", False)
    size = contest.replications * len(contest.sizes) * len(contest.policies)
    at_most(MOST_SAVED if saved else MOST_IN_ALL, size, "replications × sample_sizes × policies")
    optimal, caveat = Optimal.solved(contest.truth, contest.terms, contest.discount), ""
    if optimal.inexact:
        contest.check_work(stand_in=True)
        caveat = (
            f"the optimum is out of reach, as {optimal.inexact}. So optimal, which regret is "
            "measured against, is reorder with the truth known"
        )
    table, by_period, each = contest.run(optimal, settings["seed"], pool, detail=saved)
    notes += [note.text for note in applying(contest.truth.demand().notes)]
    notes += [
        f"{name} has no answer for up to {share * 100:.3g}% of the replications, as when every "
        "period sold out, and then stocks the largest sale for each period"
        for name, share in table.groupby("policy", sort=False)["unanswered"].max().items()
        if share
    ]
    return Replication(
        table,
        float(contest.terms.costs.ratio[0]),
        report.contest_title(settings),
        notes,
        caveat,
        replications=each,
        regret=table,
        by_period=by_period,
        warm_up=contest.warm_up,
        optimal=optimal.table.table() if optimal.table else None,
    )


def _table_1(settings: Settings, pool: Pool) -> Replication:
    settings.refuse(
        [key for key in table_of(AnyTruth) if key != "model"],
        "needs truth as well, such as truth poisson. Without it, this is the paper's experiment.",
    )
    chances = settings["true_size_probabilities"]
    trial = Trial(
        settings["true_rate"],
        settings["horizon"],
        terms_for(settings),
        named_model(PAPER, settings).prior,
        checked_probabilities("true_size_probabilities", np.array(chances)) if chances else None,
    )
    sizes, count = list(dict.fromkeys(settings["sample_sizes"])), settings["replications"]
    ratio, notes, caveat = float(trial.known_rate.terms.costs.ratio[0]), [], ""
    if settings["model"] != PAPER:
        caveat = (
            f"model {settings['model']} is not used: this is the paper's Poisson experiment. "
            "To run that model, give truth and true_mean"
        )
    if min(sizes) <= 2:
        notes.append(
            "the excess has no finite mean at n = 1 and no finite s.d. at n ≤ 2, so those figures "
            + ("are left out" if settings["exact"] else "will not settle with more replications")
        )
    about = ratio, _title(trial, settings), notes, caveat
    if settings["exact"]:
        settings.refuse(["true_size_probabilities"], "and exact conflict. Simulate it instead.")
        return Replication(pd.DataFrame([Integral(trial, n).row() for n in sizes]), *about, "exact")

    saved = settings.get("save_replications", count <= SAVED_UNASKED)
    limit = MOST_COMPOUND if chances else MOST_SAVED if saved else MOST_IN_ALL
    at_most(limit, count * len(sizes), "replications × sample_sizes")
    rows, frames = [], []
    histograms: dict[str, dict[int, Histogram]] = {}
    for n, columns in replications(trial, sizes, count, settings["seed"], pool, detail=saved):
        rows.append(table_row(trial, n, columns))
        for name in ("excess", "service"):
            if not np.isnan(columns[name][0]):
                histograms.setdefault(name, {})[n] = Histogram.of(columns[name])
        if saved:
            frames.append(pd.DataFrame({"n": n, "replication": np.arange(count) + 1, **columns}))
    each = pd.concat(frames, ignore_index=True) if saved else None
    return Replication(pd.DataFrame(rows), *about, replications=each, histograms=histograms)


def _title(trial: Trial, settings: Settings) -> str:
    """It is Table I only at the paper's rate, horizon and money."""
    costs = trial.terms.costs
    ours = [trial.rate, trial.horizon, costs.unit_profit[0], costs.unit_loss[0]]
    is_papers = ours == [published.TRUE_RATE, *_PAPERS_TERMS.values()]
    if is_papers and not any(settings[key] for key in _NOT_IN_THE_PAPER):
        return "Table I"
    given = f"a true rate of {trial.rate:g}, a horizon of {trial.horizon:g}"
    return f"At {given} and a ratio of {costs.ratio[0]:.4g}"
