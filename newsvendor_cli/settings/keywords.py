"""Every setting that is a keyword of a function, declared once, as a field of a `TypedDict`.

    name: Annotated[TYPE, KIND, HELP, DEFAULT]

The type is what mypy checks and an editor completes. The rest gives the flag, the config key, the
check and the help. An alias such as `Amount` stands for a type with its kind, and `Column[…]` lets
an item file give the setting item by item. A command's settings are the groups that it inherits.
"""

import os
from collections.abc import Callable, Sequence
from datetime import date
from typing import Annotated, Any, Generic, NamedTuple, Protocol, TypeAlias, TypedDict, TypeVar

from newsvendor_cli.core.models.registry import KNOWN_ONLY, LEARNT, MODELS, PAPER
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    COLUMN,
    LARGEST,
    LEVEL,
    POSITIVE,
    RULE_NAMES,
    Choice,
    Day,
    Duration,
    Function,
    Kind,
    ListOf,
    Number,
    Place,
    PolicyName,
    Spans,
    Switch,
    Text,
    Weekdays,
)


class Setting(NamedTuple):
    kind: Kind
    help: str
    default: Any = None
    column: bool = False
    """Whether the item file may give it for each item."""
    section: str = "Output"
    """Its heading in the help."""


Table: TypeAlias = dict[str, Setting]
_T = TypeVar("_T")
_IS_COLUMN = object()
_SECTIONS: dict[tuple[str, object], str] = {}
"""Each field's heading, by its name and annotation. Two of one name must differ in their help."""


def section(title: str) -> Callable[[_T], _T]:
    """Put a group's own settings under this heading. Those that it inherits keep theirs."""

    def titled(group: _T) -> _T:
        for field in group.__annotations__.items():
            _SECTIONS.setdefault(field, title)
        return group

    return titled


def table_of(*groups: Any) -> Table:
    """Return the settings of these `TypedDict`s, by name."""
    table = {}
    for group in groups:
        for key, annotation in group.__annotations__.items():
            kind, about, *rest = (x for x in annotation.__metadata__ if x is not _IS_COLUMN)
            default, is_column = rest[0] if rest else None, _IS_COLUMN in annotation.__metadata__
            table[key] = Setting(kind, about, default, is_column, _SECTIONS[key, annotation])
    return table


class Array(Protocol):
    def __array__(self) -> Any: ...


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def columns(self) -> Any: ...


Numbers: TypeAlias = Sequence[float] | Array
Names: TypeAlias = str | Sequence[str]
Source: TypeAlias = str | os.PathLike[str] | Frame
Each = TypeVar("Each")
"""A number, or where a function takes a batch, also an array with an entry per item."""

Column: TypeAlias = Annotated[_T, _IS_COLUMN]
Amount: TypeAlias = Annotated[float | None, AMOUNT]
Positive: TypeAlias = Annotated[float | None, POSITIVE]
Level: TypeAlias = Annotated[float | None, LEVEL]
EachAmount: TypeAlias = Annotated[Each | None, Number(per_item=True)]
EachPositive: TypeAlias = Annotated[Each | None, Number(open_ends=True, per_item=True)]
EachLevel: TypeAlias = Annotated[Each | None, Number(high=1, open_ends=True, per_item=True)]
Amounts: TypeAlias = Annotated[Numbers | None, ListOf(AMOUNT)]
Chances: TypeAlias = Annotated[Numbers | None, ListOf(Number(high=1))]
Count: TypeAlias = Annotated[int | None, Number(low=1, high=1e4, whole=True)]
Time: TypeAlias = Annotated[float | str | None, Duration()]
Date: TypeAlias = Annotated[str | date | int | None, Text("DATE")]
Days: TypeAlias = Annotated[Names | None, Weekdays()]
Flag: TypeAlias = Annotated[bool | None, Switch()]
Words: TypeAlias = Annotated[str | None, Text()]
File: TypeAlias = Annotated[Source | None, Place()]
Header: TypeAlias = Annotated[str | None, COLUMN]
Headers: TypeAlias = Annotated[Names | None, ListOf(COLUMN)]
FewHeaders: TypeAlias = Annotated[Names | None, ListOf(COLUMN, most=10)]

_MONEY = "Money, or a target in its place"
_STOCK = "Stock and time"
_MODEL = "Model and prior"


# The terms of an order.


@section(_MONEY)
class Trade(TypedDict, Generic[Each], total=False):
    price: Annotated[Column[EachAmount[Each]], "Selling price of a unit."]
    cost: Annotated[Column[EachAmount[Each]], "Buying price of a unit."]
    salvage: Annotated[
        Column[Each | None],
        Number(low=-LARGEST, per_item=True),
        "Got back for a unit that is never sold; negative for disposal.",
        0,
    ]
    penalty: Annotated[Column[EachAmount[Each]], "Cost of a lost sale beyond its margin.", 0]


@section(_MONEY)
class Prices(Trade[Each], total=False):
    unit_profit: Annotated[Column[EachAmount[Each]], "Earned on each unit sold (u)."]
    unit_loss: Annotated[Column[EachAmount[Each]], "Lost on each unit left over (w)."]


@section(_MONEY)
class Money(Prices[Each], total=False):
    service_level: Annotated[
        Column[EachLevel[Each]],
        "The least chance of covering demand, such as 0.9. Money beside it only reports.",
    ]


@section(_STOCK)
class OrderRules(TypedDict, Generic[Each], total=False):
    fixed_cost: Annotated[Column[EachAmount[Each]], "Cost of placing any order.", 0]
    pack_size: Annotated[
        Column[EachPositive[Each]],
        "Orders are multiples of this; unless it is given, continuous demand is not rounded.",
        1,
    ]
    min_order: Annotated[Column[EachAmount[Each]], "The smallest order other than none.", 0]


@section(_STOCK)
class FromEmpty(Money[Each], OrderRules[Each], total=False):
    horizon: Annotated[
        Column[EachAmount[Each]], "Time to cover, in the time unit of the evidence (T).", 1
    ]


@section(_STOCK)
class FromStock(FromEmpty[Each], total=False):
    initial_stock: Annotated[Column[EachAmount[Each]], "Units on hand.", 0]
    on_order: Annotated[Column[EachAmount[Each]], "Units already ordered, counted as on hand.", 0]


@section(_MONEY)
class OneOrder(FromStock[Each], total=False):
    target_fill_rate: Annotated[
        Column[EachLevel[Each]], "The least share of demand to meet, such as 0.98."
    ]
    cvar: Annotated[
        Column[Each | None],
        Number(low=1e-6, high=1, per_item=True),
        "Order for the best mean profit over this worst share of outcomes, such as 0.2.",
    ]


@section(_STOCK)
class Pipeline(TypedDict, total=False):
    lead_time: Annotated[Column[Time], "Periods before today's order can be sold.", 0]
    lead_time_sd: Annotated[Column[Time], "The standard deviation of the lead time.", 0]
    review_period: Annotated[
        Column[int | str | None], Duration(low=1, whole=True), "Periods between two orders.", 1
    ]
    backorders: Annotated[Column[Flag], "Unmet demand waits, at shortage_cost a period."]
    initial_stock: Annotated[
        Column[float | None], Number(low=-LARGEST), "Units on hand; below 0 for backorders.", 0
    ]
    on_order: Annotated[
        Column[Amount], "Units ordered with no date; date them in columns due_1, due_2, …", 0
    ]


@section("Goods that expire")
class Carried(Pipeline, total=False):
    shelf_life: Annotated[
        Column[int | str | None],
        Duration(low=1, high=10_000, whole=True, rounding="down"),
        "Periods in which a unit can be sold, from its arrival; date the stock in columns "
        "expires_1, expires_2, …",
    ]
    waste_cost: Annotated[
        Column[Amount], "For each unit that expires; cost − salvage unless given."
    ]
    freshest_first: Annotated[
        Column[float | None], Number(high=1), "The share of customers who take the freshest.", 0
    ]


# How a run is done.


@section(_MODEL)
class Prior(TypedDict, total=False):
    prior_shape: Annotated[Amount, "Shape of the Gamma prior on the rate.", 0]
    prior_rate: Annotated[Amount, "Rate of the Gamma prior on the rate.", 0]
    prior_mean: Annotated[Column[Positive], "Or in plain terms: I expect about this much a period…"]
    prior_sd: Annotated[Column[Positive], "…give or take this much."]
    size_prior: Annotated[Amount, "Dirichlet weight on each purchase size.", 0.5]


@section("Chance and speed")
class Seed(TypedDict, total=False):
    seed: Annotated[int | None, Number(high=2.0**128, whole=True), "Seed of the random draws.", 0]


@section("Chance and speed")
class Workers(TypedDict, total=False):
    workers: Annotated[
        int | None,
        Number(low=1, high=256, whole=True),
        "Processes to use; unless told, all cores if it pays.",
    ]
    scheduler: Annotated[
        str | None, Text("ADDRESS"), "Run on the Dask cluster with this scheduler."
    ]


# One item: solve, compare and simulate.


@section("Evidence (arrivals, or times between them, or sales)")
class Evidence(TypedDict, Generic[Each], total=False):
    arrivals: Annotated[Each | None, Number(whole=True, per_item=True), "Clients seen (n)."]
    elapsed: Annotated[EachPositive[Each], "Time that they took to arrive."]
    order_sizes: Annotated[
        Numbers | None,
        ListOf(Number(whole=True), most=100_000),
        "How many clients bought 1, 2, … units.",
    ]
    interarrival_times: Annotated[Amounts, "Times between clients."]
    quantities: Annotated[
        Numbers | None,
        ListOf(Number(low=1, high=100_000, whole=True)),
        "Units that each of those clients bought.",
    ]
    sales: Annotated[Amounts, "Units sold in each period, oldest first."]
    sold_out: Annotated[Numbers | None, ListOf(Switch()), "1 for a period that sold out, else 0."]
    sold_out_at: Annotated[
        Sequence[float | None] | Numbers | None,
        ListOf(Number(high=1, blank=1)),
        "The share of each period that had passed when it sold out; 1 or blank if it lasted.",
    ]


@section("Known demand, in place of evidence")
class Known(TypedDict, Generic[Each], total=False):
    mean: Annotated[EachAmount[Each], "Mean demand in one period."]
    sd: Annotated[EachAmount[Each], "Standard deviation of demand in one period."]
    low: Annotated[Amount, "For uniform, in place of mean and sd: the least demand…"]
    high: Annotated[Amount, "…and the greatest."]
    values: Annotated[Amounts, "For table: the possible demands in one period."]
    probabilities: Annotated[Chances, "For table: the chance of each."]


ARRIVALS = ("arrivals", "elapsed", "order_sizes")
TIMES = ("interarrival_times", "quantities")
SALES = ("sales", "sold_out", "sold_out_at")
KNOWN = tuple(table_of(Known))
"""These are the four ways to state demand."""
HOW_TO_STATE_DEMAND = "Give arrivals and elapsed, or interarrival_times, or sales, or a known mean."


@section(_MODEL)
class DemandSettings(Evidence[Each], Prior, Known[Each], total=False):
    model: Annotated[
        str | None,
        Choice((*LEARNT, *KNOWN_ONLY)),
        f"Learnt from evidence: {', '.join(LEARNT)}. Known demand: the first four, or "
        f"{', '.join(KNOWN_ONLY)}. Unless told, sales that are too spread out for poisson "
        "get a model that fits.",
        "poisson",
    ]


@section("Output")
class OwnOrder(TypedDict, Generic[Each], total=False):
    evaluate: Annotated[EachAmount[Each], "Judge an order of this many units beside the best one."]


class CompareSettings(OneOrder[Each], DemandSettings[Each], total=False):
    pass


@section("Output")
class SolveSettings(CompareSettings[Each], OwnOrder[Each], total=False):
    more_data: Annotated[
        float | Numbers | None,
        ListOf(AMOUNT, most=100),
        "Say what it is worth to observe this much longer first.",
    ]


MOST_DRAWS = 100_000_000


@section("Sampling")
class SimulateSettings(
    FromStock[float], DemandSettings[float], OwnOrder[float], Seed, Workers, total=False
):
    draws: Annotated[
        int | Numbers | None,
        ListOf(Number(low=2, high=MOST_DRAWS, whole=True), most=100),
        "Demands to draw (m); a run for each.",
        (100, 1000),
    ]
    confidence: Annotated[Level, "Level of the intervals.", 0.95]
    tolerance: Annotated[Positive, "Draw until the order is within this of the best profit."]
    sampler: Annotated[
        Callable[[Any, int], Any] | None,
        Function(),
        "Your own model: a function NAME(rng, count). Never from a config.",
    ]
    demand_draws: Annotated[File, "Your own model: a file with a column of demands."]


# Experiments: replicate.

_TRUTHS = (
    *("poisson", "negative-binomial", "geometric", "rounded-gamma", "normal", "exponential"),
    *KNOWN_ONLY,
)
_POLICIES = (
    *("bayesian", "classical", "naive", "reorder", "lookahead", "optimal"),
    *("saa", "scarf", "operational", "kaplan-meier", "gradient"),
)


@section("Any truth and any policies; a sample size then counts periods")
class AnyTruth(TypedDict, total=False):
    truth: Annotated[
        str | None, Choice(_TRUTHS), f"The true demand in a period: {', '.join(_TRUTHS)}."
    ]
    true_mean: Annotated[Positive, "The mean of the true demand."]
    true_sd: Annotated[Amount, "The standard deviation of the true demand."]
    true_values: Annotated[Amounts, "For table: the possible demands."]
    true_probabilities: Annotated[Chances, "For table: the chance of each."]
    true_mean_sd: Annotated[Amount, "Each replication draws its mean from a Gamma with this s.d."]
    true_drift: Annotated[
        float | None, Number(high=10), "Each period, the mean's log takes a step of this s.d."
    ]
    censor_at: Annotated[Positive, "The stock in each observed period; policies see only sales."]
    observe: Annotated[
        str | None,
        Choice(("sales", "times", "demand")),
        "What policies see: the sales and whether they sold out; also when; or all demand.",
        "sales",
    ]
    policies: Annotated[
        str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None,
        ListOf(PolicyName(_POLICIES, takes_functions=True), most=50),
        f"Rules to compare: {', '.join(_POLICIES)}, a model's name, {RULE_NAMES}; or, never "
        "from a config, FILE.py:NAME for a function from sales to an order. naive is bayesian "
        "with sales taken as demand.",
        _POLICIES[:2],
    ]
    model: Annotated[
        str | None,
        Choice((*MODELS, *KNOWN_ONLY)),
        "The model of bayesian, classical and naive.",
        PAPER,
    ]


@section("Many periods, in which each policy orders, sells and learns")
class ManyPeriods(TypedDict, total=False):
    periods: Annotated[Count, "With truth: how many periods to run."]
    warm_up: Annotated[
        int | None, Number(high=1e4, whole=True), "The first periods are not scored.", 0
    ]
    discount: Annotated[
        float | None, Number(low=0.01, high=1), "The factor on each later period's costs.", 1
    ]
    holding_cost: Annotated[Column[Amount], "Stock carries over, at this cost per unit-period."]
    shortage_cost: Annotated[Column[Amount], "Cost of a unit short; else price − cost + penalty."]


CARRIED_KEYS = tuple(table_of(Carried))
PERIODS_KEYS = tuple(table_of(ManyPeriods, Carried, OrderRules))


@section("Experiment")
class ReplicateSettings(
    AnyTruth, ManyPeriods, Carried, FromEmpty[float], Prior, Seed, Workers, total=False
):
    true_rate: Annotated[Positive, "The true rate of arrivals (θ).", 2]
    true_size_probabilities: Annotated[
        Numbers | None,
        ListOf(Number(high=1), most=1000),
        "The true chance that a client buys 1, 2, … units.",
    ]
    sample_sizes: Annotated[
        int | Numbers | None,
        ListOf(Number(high=1e7, whole=True), most=1000),
        "Clients seen in a replication; a row of the table for each. With periods, it is 0 "
        "unless told if there is a prior, and else 5.",
        (5, 10, 20, 50, 100, 150, 200, 250, 300),
    ]
    replications: Annotated[
        int | None, Number(low=2, high=1e7, whole=True), "Runs of each sample size.", 1000
    ]
    exact: Annotated[Flag, "Integrate in place of simulating."]
    save_replications: Annotated[Flag, "Write replications.csv even above 10,000, or with truth."]


# A catalogue: the commands that read a sales file.


@section("Reading the sales (recognised unless told)")
class Reading(TypedDict, total=False):
    mapping: Annotated[
        str | os.PathLike[str] | None,
        Place(),
        "What inspect saved of how to read these files, so that none is guessed.",
    ]
    period: Annotated[
        str | None,
        Choice(("day", "week", "month")),
        "Period to count in; a log is by day unless told.",
    ]
    until: Annotated[Date, "Ignore later rows."]
    today: Annotated[Date, "The day of the order and the stock; else the day after the sales."]
    where: Annotated[
        Names | None,
        ListOf(Text("CONDITION"), repeated=True),
        "Keep only rows such as Status=Done,Paid, Type!=Transfer or Price>0; repeatable.",
    ]
    exclude: Annotated[
        Names | None,
        ListOf(Text("PATTERN"), repeated=True),
        "Leave out matching items (*, ?); repeatable.",
    ]
    item_column: Annotated[
        Names | None, ListOf(COLUMN, repeated=True), "Column of item codes, or none; repeatable."
    ]
    date_column: Annotated[Header, "Column of dates or period numbers."]
    quantity_column: Annotated[Header, "Column of units sold; none makes each row one unit."]
    sold_out_column: Annotated[Header, "Column that says yes where the item sold out."]
    in_stock_column: Annotated[Header, "Column that says no where the item sold out."]
    closing_stock_column: Annotated[Header, "Column that is 0 where the item sold out."]
    in_stock: Annotated[File, "A table like the sales that says when each item was in stock."]
    shape: Annotated[str | None, Choice(("log", "long", "wide", "dates-down")), "File layout."]
    date_format: Annotated[
        str | None, Text("FORMAT"), "How dates are written, such as %d/%m/%Y or DD/MM/YYYY."
    ]
    decimal: Annotated[str | None, Choice((".", ",")), "The decimal mark."]
    separator: Annotated[str | None, Text("CHAR"), "The character between columns."]
    encoding: Annotated[str | None, Text("NAME"), "The text encoding, such as cp1252."]
    sheet: Annotated[str | None, Text("NAME"), "The sheet of a workbook."]
    blank: Annotated[
        str | None, Choice(("unobserved", "zero")), "What a blank cell means.", "unobserved"
    ]
    missing_rows: Annotated[
        str | None, Choice(("zero", "unobserved")), "What a period with no row means."
    ]
    ignore_case: Annotated[Flag, "Merge codes that differ only in case."]
    skip_bad_rows: Annotated[Flag, "Go on past cells that cannot be read, and report them."]


@section("Item by item")
class ItemFile(TypedDict, total=False):
    items: Annotated[
        Source | Sequence[Source] | None,
        ListOf(Place(), most=100, repeated=True),
        "A file of each item's own settings, such as its cost or stock; repeatable.",
    ]
    column: Annotated[
        Names | None,
        ListOf(Text("KEY=NAME"), repeated=True),
        "Name the column for a setting, for the key (item=NAME), or none; repeatable.",
    ]


@section("Item by item")
class OpenOrderFile(TypedDict, total=False):
    open_orders: Annotated[
        File, "A row per order line: the item, the quantity, any received, and the date due."
    ]


@section("What is known ahead")
class KnownAhead(TypedDict, total=False):
    drivers: Annotated[
        Names | None,
        ListOf(COLUMN, most=50),
        "Columns that move demand, such as price,promo. One named open is 0 when closed.",
    ]
    calendar: Annotated[File, "A table of dates, any key columns, and drivers, past and coming."]
    holidays: Annotated[
        str | None, Text("REGION"), "Learn the holidays of a region, such as DE or US-CA."
    ]
    groups: Annotated[FewHeaders, "Columns within which items are alike."]


@section("Output")
class Catalogue(ItemFile, KnownAhead, Prior, Reading, Workers, total=False):
    currency: Annotated[Words, "The sign or code of the money, unless the files show it."]


@section(_MODEL)
class OneModel(TypedDict, total=False):
    model: Annotated[str | None, Choice(tuple(MODELS)), f"One of {', '.join(MODELS)}.", "adaptive"]


@section(_MODEL)
class Ceiling(TypedDict, total=False):
    max_multiple: Annotated[
        Column[float | None],
        Number(infinite=True),
        "Under adaptive, the ceiling on stock, as a multiple of the most sold; inf lifts it.",
        3,
    ]


@section("Suppliers")
class Buying(TypedDict, total=False):
    suppliers: Annotated[File, "A row for each supplier, with terms for all its items."]
    price_list: Annotated[File, "Costs by item, and by supplier, least quantity and dates."]
    order_days: Annotated[Column[Days], "The weekdays on which orders are taken."]
    delivery_days: Annotated[Column[Days], "The weekdays on which deliveries come."]
    next_order: Annotated[
        Column[str | date | int | None],
        Day(),
        "A day of ordering; the others are whole review periods away.",
    ]
    supplier_closed: Annotated[Column[Names | None], Spans(), "Spans on which no order is taken."]
    max_cover: Annotated[Column[Time], "The longest that stock may last after ordering."]


@section("The whole order")
class WholeOrder(Buying, OneModel, Ceiling, Catalogue, OpenOrderFile, total=False):
    budget: Annotated[Amount, "The most to spend on all the items."]
    budget_column: Annotated[Header, "Count the budget in this item column, not in cost."]
    overall_fill_rate: Annotated[Level, "Meet this share of all demand, at the least spend."]
    keep: Annotated[Headers, "Columns of the sales or item file to carry along."]
    only_listed: Annotated[Flag, "Plan only the items of the item file."]
    previous: Annotated[File, "An earlier run's orders, to compare with."]


@section("Output")
class Documents(TypedDict, total=False):
    layout: Annotated[
        str | None,
        Choice(("full", "send", "grid")),
        "All the figures; only the lines to send; or the coming dates across.",
        "full",
    ]
    buyer: Annotated[Words, "Who is buying, with any address, for the purchase orders."]


@section(_STOCK)
class PlanSettings(OneOrder[float], WholeOrder, Documents, total=False):
    start: Annotated[Date, "The horizon begins on this later date."]
    each_period: Annotated[Flag, "An order for each item and coming period."]


@section(_MONEY)
class CarryingCosts(Trade[float], total=False):
    holding_cost: Annotated[Column[Amount], "Cost of each unit left at the end of a period."]
    holding_rate: Annotated[Column[Amount], "Or a yearly share of its cost, such as 0.25."]
    shortage_cost: Annotated[Column[Amount], "Cost of a unit short, if not price − cost + penalty."]
    service_level: Annotated[
        Column[Level], "The least chance of lasting until the next delivery, such as 0.95."
    ]
    target_fill_rate: Annotated[Column[Level], "The least share of demand to meet from stock."]


@section("A warehouse")
class Inventory(CarryingCosts, Carried, OrderRules[float], WholeOrder, Seed, total=False):
    warehouse: Annotated[str | None, Text("PLACE"), "The place that buys, and supplies the others."]
    transfer_time: Annotated[
        Column[int | str | None], Duration(whole=True), "Periods from the warehouse to a store.", 0
    ]
    transfer_pack: Annotated[
        Column[Positive], "A store is sent a multiple of this; 1 for whole units."
    ]


@section(_STOCK)
class ReorderSettings(Inventory, Documents, total=False):
    ahead: Annotated[
        int | None,
        Number(low=1, high=366, whole=True),
        "Project what will be bought, held and short in so many periods.",
        13,
    ]


@section("Your own orders")
class Against(TypedDict, total=False):
    against: Annotated[File, "Your own past orders (keys, date, quantity), scored as actual."]


@section("The replay")
class ReplaySettings(Against, Inventory, total=False):
    periods: Annotated[Count, "How many of the last periods to replay."]
    policies: Annotated[
        Names | None,
        ListOf(PolicyName(("reorder",)), most=100),
        f"Any of reorder, {RULE_NAMES} and the models' names; the first three unless told.",
    ]


@section("Windows")
class BacktestSettings(Prices[float], Against, Ceiling, Catalogue, Seed, total=False):
    horizon: Annotated[int | None, Number(low=1, high=1e6, whole=True), "Periods in a window.", 1]
    origins: Annotated[Count, "Windows to replay.", 4]
    history: Annotated[
        int | None, Number(low=1, whole=True), "Plan from only this many earlier periods."
    ]
    service_levels: Annotated[
        float | Numbers | None, ListOf(LEVEL, most=50), "Levels to order at.", (0.5, 0.8, 0.9, 0.95)
    ]
    models: Annotated[
        Names | None,
        ListOf(PolicyName(), most=50),
        "Models, baselines and rules such as cover:2, to compare.",
        ("adaptive", "poisson", "classical", "classical-normal", "empirical", "sba", "seasonal"),
    ]


@section("The forecast")
class ForecastSettings(OneModel, Catalogue, total=False):
    horizon: Annotated[int | None, Number(low=1, high=1000, whole=True), "Periods to forecast.", 1]
    start: Annotated[Date, "The forecast begins on this later date."]
    quantiles: Annotated[
        float | Numbers | None,
        ListOf(LEVEL, most=99),
        "Chances that demand stays at or below a figure; each gets a column such as q5.",
        (0.05, 0.5, 0.95),
    ]
    by: Annotated[FewHeaders, "Total over items that share these columns; all is the catalogue."]
    price: Annotated[Column[Amount], "Selling price of a unit, for revenue."]
    previous: Annotated[File, "An earlier forecast, to score against the sales since."]
    keep: Annotated[Headers, "Columns of the sales or item file to show beside each item."]
    only_listed: Annotated[Flag, "Forecast only the items of the item file."]
