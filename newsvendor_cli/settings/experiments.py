"""The settings of `replicate` and `simulate`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypedDict

from newsvendor_cli.core.models.registry import KNOWN_ONLY, MODELS, PAPER
from newsvendor_cli.settings.common import (
    Horizon,
    Money,
    OrderingSettings,
    OrderTerms,
    PriorSettings,
    Seed,
    Workers,
)
from newsvendor_cli.settings.inventory import Perishing, Pipeline
from newsvendor_cli.settings.keywords import (
    Command,
    Numbers,
    Setting,
    Source,
    output,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    LEVEL,
    POSITIVE,
    Choice,
    Function,
    ListOf,
    Number,
    Place,
    Switch,
)
from newsvendor_cli.settings.one_item import DemandSettings, OwnOrder
from newsvendor_cli.settings.outputs import FOLDER, SWEEP
from newsvendor_cli.settings.policies import RULE_NAMES, PolicyName

MOST_DRAWS = 100_000_000
TRUTHS = ("poisson", "negative-binomial", "normal", "exponential", *KNOWN_ONLY)
POLICIES = (
    *("bayesian", "classical", "naive", "reorder", "lookahead", "optimal"),
    *("saa", "scarf", "operational", "kaplan-meier", "gradient"),
)


@section("Any truth and any policies; a sample size then counts periods")
class AnyTruth(TypedDict, total=False):
    truth: Annotated[
        str | None,
        Setting(Choice(TRUTHS), f"The true demand in a period: {', '.join(TRUTHS)}."),
    ]
    true_mean: Annotated[float | None, Setting(POSITIVE, "Its mean.")]
    true_sd: Annotated[float | None, Setting(AMOUNT, "Its standard deviation.")]
    true_values: Annotated[
        Numbers | None, Setting(ListOf(AMOUNT), "For table: the possible demands.")
    ]
    true_probabilities: Annotated[
        Numbers | None, Setting(ListOf(Number(high=1)), "For table: the chance of each.")
    ]
    true_mean_sd: Annotated[
        float | None,
        Setting(AMOUNT, "Each replication draws its true mean from a Gamma with this s.d."),
    ]
    true_drift: Annotated[
        float | None,
        Setting(Number(high=10), "The log of the true mean takes a step of this s.d. each period."),
    ]
    censor_at: Annotated[
        float | None,
        Setting(POSITIVE, "The stock in each observed period; policies see only the sales."),
    ]
    observe: Annotated[
        str | None,
        Setting(
            Choice(("sales", "times", "demand")),
            "What policies see: the sales and whether they sold out; also when; or all demand.",
            "sales",
        ),
    ]
    policies: Annotated[
        str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None,
        Setting(
            ListOf(PolicyName(POLICIES, takes_functions=True), most=50),
            f"Rules to compare: {', '.join(POLICIES)}, a model's name, {RULE_NAMES}; or, never "
            "from a config, FILE.py:NAME for a function from sales to an order. naive is bayesian "
            "with sales taken as demand.",
            POLICIES[:2],
        ),
    ]
    model: Annotated[
        str | None,
        Setting(
            Choice((*MODELS, *KNOWN_ONLY)), "The model of bayesian, classical and naive.", PAPER
        ),
    ]


@section("Many periods, in which each policy orders, sells and learns")
class ManyPeriods(TypedDict, total=False):
    periods: Annotated[
        int | None,
        Setting(Number(low=1, high=1e4, whole=True), "With truth: how many periods to run."),
    ]
    warm_up: Annotated[
        int | None, Setting(Number(high=1e4, whole=True), "The first periods are not scored.", 0)
    ]
    holding_cost: Annotated[
        float | None,
        Setting(AMOUNT, "Stock carries over, at this cost for a unit and a period.", column=True),
    ]
    shortage_cost: Annotated[
        float | None,
        Setting(AMOUNT, "For each unit short; price − cost + penalty unless given.", column=True),
    ]


class Carried(Pipeline, Perishing, total=False):
    """The settings of `reorder` that mean something only where stock carries over."""


CARRIED_KEYS = tuple(table_of(Carried))
PERIODS_KEYS = tuple(table_of(ManyPeriods, Carried, OrderingSettings))


@section("Experiment")
class Experiment(TypedDict, total=False):
    true_rate: Annotated[float | None, Setting(POSITIVE, "The true rate of arrivals (θ).", 2)]
    true_size_probabilities: Annotated[
        Numbers | None,
        Setting(
            ListOf(Number(high=1), most=1000), "The true chance that a client buys 1, 2, … units."
        ),
    ]
    sample_sizes: Annotated[
        int | Numbers | None,
        Setting(
            ListOf(Number(high=1e7, whole=True), most=1000),
            "Clients seen in a replication; a row of the table for each. With periods, it is 0 "
            "unless told if there is a prior, and else 5.",
            (5, 10, 20, 50, 100, 150, 200, 250, 300),
        ),
    ]
    replications: Annotated[
        int | None, Setting(Number(low=2, high=1e7, whole=True), "For each sample size.", 1000)
    ]
    exact: Annotated[bool | None, Setting(Switch(), "Integrate in place of simulating.")]
    save_replications: Annotated[
        bool | None, Setting(Switch(), "Write replications.csv even above 10,000, or with truth.")
    ]


class ReplicateSettings(
    Experiment,
    AnyTruth,
    ManyPeriods,
    Carried,
    OrderingSettings[float],
    Horizon[float],
    Money[float],
    PriorSettings,
    Seed,
    Workers,
    total=False,
):
    pass


@section("Sampling")
class Sampling(TypedDict, total=False):
    draws: Annotated[
        int | Numbers | None,
        Setting(
            ListOf(Number(low=2, high=MOST_DRAWS, whole=True), most=100),
            "Demands to draw (m); a run for each.",
            (100, 1000),
        ),
    ]
    confidence: Annotated[float | None, Setting(LEVEL, "Level of the intervals.", 0.95)]
    tolerance: Annotated[
        float | None, Setting(POSITIVE, "Draw until the order is within this of the best profit.")
    ]
    sampler: Annotated[
        Callable[[Any, int], Any] | None,
        Setting(Function(), "Your own model: a function NAME(rng, count). Never from a config."),
    ]
    demand_draws: Annotated[
        Source | None, Setting(Place(), "Your own model: a file with a column of demands.")
    ]


class SimulateSettings(
    Sampling, OrderTerms[float], DemandSettings[float], OwnOrder[float], Seed, Workers, total=False
):
    pass


_RESULTS = output(Place("DIR"), "Write the tables, figures and report here.", Path("results"))
_DIGITS = replace(FOLDER["digits"], default=8)  # the digits beyond differ between processors
COMMANDS = {
    "replicate": Command(table_of(ReplicateSettings), SWEEP | FOLDER),
    "simulate": Command(table_of(SimulateSettings), FOLDER),
    "reproduce": Command(table_of(Seed), FOLDER | {"out": _RESULTS, "digits": _DIGITS}),
}
