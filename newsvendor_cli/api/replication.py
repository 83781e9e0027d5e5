"""`replicate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.api.contests import NO_PRIOR_TAKEN, contest_for, idle_prior
from newsvendor_cli.api.evidence import RATE_KEYS, named_model
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.long_contests import long_contest_for, optimal_for
from newsvendor_cli.api.results import Result
from newsvendor_cli.api.terms import terms_for
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.known import checked_probabilities
from newsvendor_cli.core.models.registry import PAPER
from newsvendor_cli.core.notes import applying
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.integration import Integral
from newsvendor_cli.experiments.learning import TOTALS
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.regret import MEASURES
from newsvendor_cli.experiments.replication import Histogram, replications, table_row
from newsvendor_cli.experiments.trial import Trial
from newsvendor_cli.experiments.truth import Truth
from newsvendor_cli.report.experiment_titles import experiment_title
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.common import Money
from newsvendor_cli.settings.experiments import PERIODS_KEYS, AnyTruth, ReplicateSettings
from newsvendor_cli.settings.keywords import table_of
from newsvendor_cli.workers import Pool

SAVED_UNASKED = 10_000
MOST_IN_ALL = 1_000_000_000
MOST_SAVED = 10_000_000
MOST_COMPOUND = 1_000_000
_PAPERS_TERMS = {
    "horizon": published.HORIZON,
    "unit_profit": published.UNIT_PROFIT,
    "unit_loss": published.UNIT_LOSS,
}


@dataclass(frozen=True, eq=False, repr=False)
class Replication(Result):
    """The replicated experiment."""

    table: pd.DataFrame
    """Table I; with `truth`, the same as `regret`."""
    critical_ratio: float
    notes: list[str]
    replications: pd.DataFrame | None = None
    """A row for each replication; above 10,000 or with `truth`, only with `save_replications`."""
    histograms: dict[str, dict[int, Histogram]] = field(default_factory=dict)
    """Of "excess" and "service", by sample size."""
    method: str = "simulation"
    regret: pd.DataFrame | None = None
    """With `truth`: a row for each sample size and policy."""
    caveat: str = ""
    """What to know before reading the table. It is among the notes too."""
    by_period: pd.DataFrame | None = None
    """With `periods`: a row for each sample size, policy and period."""
    title: str = ""
    """What was run, in a line."""

    _shown = ("table", "method")

    def to_dict(self) -> dict[str, Any]:
        name = "table_1" if self.regret is None else "regret"
        by_period = {} if self.by_period is None else {"by_period": self.by_period}
        return {name: self.table, **by_period, "method": self.method, "notes": self.notes}


@documented("replicate")
def replicate(**settings: Unpack[ReplicateSettings]) -> Replication:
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
    given = checked("replicate", settings)
    with pool_for(given) as pool:
        return replication_for(given, pool)


def with_defaults(settings: Settings) -> Settings:
    """Fill in the settings whose defaults depend on the kind of run.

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
    return settings.changed(**defaults | settings.stated)


def replication_for(settings: Settings, pool: Pool) -> Replication:
    settings = with_defaults(settings)
    if "periods" in settings:
        settings.require(["truth"], by="periods")
        return _long_contest(settings, pool)
    settings.refuse(PERIODS_KEYS, "needs periods as well, and a truth to order against.")
    if 0 in settings["sample_sizes"]:
        raise InputError("sample_sizes may be 0 only with periods, which may be 1, and a prior.")
    if "truth" in settings:
        return _contest(settings, pool)
    settings.refuse(
        [key for key in table_of(AnyTruth) if key != "model"],
        "needs truth as well, such as truth poisson. Without it, this is the paper's experiment.",
    )
    result = replace(_table_1(settings, pool), title=experiment_title(settings))
    if settings["model"] == PAPER:
        return result
    caveat = (
        f"model {settings['model']} is not used: this is the paper's Poisson experiment. "
        "To run that model, give truth and true_mean"
    )
    return replace(result, notes=[caveat, *result.notes], caveat=caveat)


def _contest(settings: Settings, pool: Pool) -> Replication:
    contest, count = contest_for(settings), settings["replications"]
    names = [policy.name for policy in contest.policies]
    runs = len(contest.sizes) * len(names)
    saved = settings.get("save_replications", False)
    _check_size(count * runs, MOST_SAVED if saved else MOST_IN_ALL, "sample_sizes × policies")
    rows, values = contest.run(count, settings["seed"], pool, detail=saved)
    table = pd.DataFrame(rows)
    return Replication(
        table,
        float(contest.terms.costs.ratio[0]),
        _notes(contest.truth, table, "samples"),
        None if values is None else _each_replication(values, contest.sizes, names, MEASURES),
        regret=table,
        title=experiment_title(settings),
    )


def _long_contest(settings: Settings, pool: Pool) -> Replication:
    contest, count = long_contest_for(settings), settings["replications"]
    names = [policy.name for policy in contest.policies]
    if saved := settings.get("save_replications", False):
        _check_size(count * len(contest.sizes) * len(names), MOST_SAVED, "sample_sizes × policies")
    optimal = optimal_for(contest, count)
    rows, by_period, values = contest.run(optimal, count, settings["seed"], pool, detail=saved)
    table, caveats = pd.DataFrame(rows), []
    if optimal.inexact:
        caveats.append(
            f"the optimum is out of reach, as {optimal.inexact}. So optimal, which regret is "
            "measured against, is reorder with the truth known"
        )
    # A prior is not refused here, so that a study's config can be run with any other policy.
    idle = [f"the prior {NO_PRIOR_TAKEN}"] if idle_prior(settings, contest.policies) else []
    return Replication(
        table,
        float(contest.orderer.costs.ratio[0]),
        [*caveats, *idle, *_notes(contest.truth, table, "replications")],
        None if values is None else _each_replication(values, contest.sizes, names, TOTALS),
        regret=table,
        caveat="".join(caveats),
        by_period=pd.DataFrame(by_period),
        title=experiment_title(settings),
    )


def _each_replication(
    values: Floats, sizes: Sequence[int], policies: Sequence[str], measures: Sequence[str]
) -> pd.DataFrame:
    """Lay out values by size, policy, measure and replication, with a column for each measure."""
    keys = [sizes, policies, np.arange(values.shape[-1]) + 1]
    index = pd.MultiIndex.from_product(keys, names=["n", "policy", "replication"])
    cells = np.moveaxis(values, 2, -1).reshape(len(index), -1)
    return pd.DataFrame(cells, index, measures).reset_index()


def _notes(truth: Truth, table: pd.DataFrame, units: str) -> list[str]:
    notes = [note.text for note in applying(truth.demand().notes)]
    for name, share in table.groupby("policy", sort=False)["unanswered"].max().items():
        if share:
            notes.append(
                f"{name} has no answer for up to {share * 100:.3g}% of the {units}, as when every "
                "period sold out, and then stocks the largest sale for each period"
            )
    return notes


def _check_size(size: int, limit: int, factors: str) -> None:
    if size > limit:
        raise InputError(
            f"replications × {factors} is {size:,}; the limit for this kind of run is {limit:,}. "
            "Ask for fewer."
        )


def _table_1(settings: Settings, pool: Pool) -> Replication:
    key = "true_size_probabilities"
    trial = Trial(
        settings["true_rate"],
        settings["horizon"],
        terms_for(settings),
        named_model(PAPER, settings).prior,
        checked_probabilities(key, settings[key]) if key in settings else None,
    )
    sizes, count = list(dict.fromkeys(settings["sample_sizes"])), settings["replications"]
    ratio = float(trial.known_rate.terms.costs.ratio[0])
    notes = []
    if min(sizes) <= 2:
        notes.append(
            "the excess has no finite mean at n = 1 and no finite s.d. at n ≤ 2, so those figures "
            + ("are left out" if settings["exact"] else "will not settle with more replications")
        )
    if settings["exact"]:
        settings.refuse(["true_size_probabilities"], "and exact conflict. Simulate it instead.")
        rows = [Integral(trial, n).row() for n in sizes]
        return Replication(pd.DataFrame(rows), ratio, notes, method="exact")

    saved = settings.get("save_replications", count <= SAVED_UNASKED)
    limit = MOST_COMPOUND if trial.sizes is not None else MOST_SAVED if saved else MOST_IN_ALL
    _check_size(count * len(sizes), limit, "sample_sizes")
    rows, frames = [], []
    histograms: dict[str, dict[int, Histogram]] = {}
    for n, columns in replications(trial, sizes, count, settings["seed"], pool, detail=saved):
        rows.append(table_row(trial, n, columns))
        for name in ("excess", "service"):
            if not np.isnan(columns[name][0]):
                histograms.setdefault(name, {})[n] = Histogram.of(columns[name])
        if saved:
            frames.append(pd.DataFrame({"n": n, "replication": np.arange(count) + 1, **columns}))
    detail = pd.concat(frames, ignore_index=True) if saved else None
    return Replication(pd.DataFrame(rows), ratio, notes, detail, histograms)
