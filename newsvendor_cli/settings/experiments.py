"""The settings of `replicate`."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypedDict

from newsvendor_cli.core.models.registry import KNOWN_ONLY, MODELS, PAPER
from newsvendor_cli.settings.common import (
    Horizon,
    Money,
    OrderingSettings,
    PriorSettings,
    Seed,
    Workers,
)
from newsvendor_cli.settings.inventory import Perishing, Pipeline
from newsvendor_cli.settings.keywords import (
    Command,
    Numbers,
    Setting,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    POSITIVE,
    Choice,
    ListOf,
    Number,
    Switch,
)
from newsvendor_cli.settings.outputs import FOLDER, SWEEP
from newsvendor_cli.settings.policies import RULE_NAMES, PolicyName

TRUTHS = (
    *("poisson", "negative-binomial", "geometric", "rounded-gamma", "normal", "exponential"),
    *KNOWN_ONLY,
)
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
    discount: Annotated[
        float | None,
        Setting(Number(low=0.01, high=1), "The factor on each later period's costs.", 1),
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


COMMANDS = {
    "replicate": Command(
        table_of(ReplicateSettings),
        SWEEP | FOLDER,
        about="""Repeat the paper's experiment (Table I), or try any policies on any truth.

        In the paper's, each replication sees n clients and solves both ways. It records the
        classical model's forecast of profit less the Bayesian's (the excess), the service that its
        order delivers, and how both orders fare at the true rate. With no settings, it runs the
        paper's.

        With --truth, each replication sees n periods of that demand, and every policy orders from
        them:

        \b
            newsvendor replicate --truth gamma --true-mean 30 --true-sd 15 --price 10 --cost 1 \\
                --model normal --policies bayesian,classical,saa,scarf

        With --periods too, each policy goes on to order, sell and learn from its own sales:

        \b
            newsvendor replicate --truth poisson --true-mean 5 --periods 50 --lead-time 2 \\
                --holding-cost 1 --shortage-cost 9 --policies reorder,kaplan-meier,base-stock:19
        """,
        common="sample_sizes replications truth true_mean periods policies price cost out",
    ),
}
