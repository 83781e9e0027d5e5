"""Every setting, defined once for the flag, the config key and the Python keyword."""

from dataclasses import dataclass
from typing import Any

from newsvendor_cli.settings.kinds import Choice, Kind, ListOf, Number, Place, Switch, Text


@dataclass(frozen=True)
class Setting:
    kind: Kind
    help: str
    default: Any = None


Group = dict[str, Setting]

LEARNT = ("poisson", "negative-binomial", "normal", "exponential", "empirical", "adaptive")
KNOWN_ONLY = ("lognormal", "gamma", "uniform", "table")
BASELINES = ("classical", "classical-normal", "sba")
CATALOGUE_MODELS = (*LEARNT, "compound", *BASELINES)
MOST_DRAWS = 100_000_000

_AMOUNT = Number()
_POSITIVE = Number(open_ends=True)
_EACH = Number(per_item=True)
_LEVEL = Number(high=1, open_ends=True)
_COLUMN = Text("NAME")

MONEY: Group = {
    "unit_profit": Setting(_EACH, "Earned on each unit sold (u)."),
    "unit_loss": Setting(_EACH, "Lost on each unit left over (w)."),
    "price": Setting(_EACH, "Selling price of a unit."),
    "cost": Setting(_EACH, "Buying price of a unit."),
    "salvage": Setting(
        Number(low=-1e15, per_item=True), "Got back for a leftover; negative for disposal.", 0
    ),
    "penalty": Setting(_EACH, "Cost of a lost sale beyond its margin.", 0),
    "service_level": Setting(
        Number(high=1, open_ends=True, per_item=True),
        "In place of money: the least chance of covering demand, such as 0.9.",
    ),
}
STOCK: Group = {
    "initial_stock": Setting(_EACH, "Units on hand.", 0),
    "on_order": Setting(_EACH, "Units already ordered, which count as on hand.", 0),
    "fixed_cost": Setting(_EACH, "Cost of placing any order.", 0),
    "pack_size": Setting(
        Number(open_ends=True, per_item=True),
        "Orders are multiples of this; unless it is given, continuous demand is not rounded.",
        1,
    ),
    "min_order": Setting(_EACH, "The smallest order other than none.", 0),
}
HORIZON: Group = {
    "horizon": Setting(_EACH, "Time to cover, in the time unit of the evidence (T).", 1),
}
EVIDENCE: Group = {
    "arrivals": Setting(Number(whole=True, per_item=True), "Clients seen (n)."),
    "elapsed": Setting(Number(open_ends=True, per_item=True), "Time that they took to arrive."),
    "order_sizes": Setting(
        ListOf(Number(whole=True), most=100_000), "How many clients bought 1, 2, … units."
    ),
    "interarrival_times": Setting(ListOf(_AMOUNT), "Times between clients."),
    "quantities": Setting(
        ListOf(Number(low=1, high=100_000, whole=True)), "Units that each of those clients bought."
    ),
    "sales": Setting(ListOf(_AMOUNT), "Units sold in each period, oldest first."),
    "sold_out": Setting(ListOf(Switch()), "1 for each period that sold out, else 0."),
}
PRIOR: Group = {
    "prior_shape": Setting(_AMOUNT, "Shape of the Gamma prior on the rate.", 0),
    "prior_rate": Setting(_AMOUNT, "Rate of the Gamma prior on the rate.", 0),
    "prior_mean": Setting(_POSITIVE, "Or in plain terms: I expect about this much a period…"),
    "prior_sd": Setting(_POSITIVE, "…give or take this much."),
    "size_prior": Setting(_AMOUNT, "Dirichlet weight on each purchase size.", 0.5),
}
MODEL: Group = {
    "model": Setting(
        Choice((*LEARNT, "compound", *KNOWN_ONLY)),
        f"Learnt from evidence: {', '.join(LEARNT)}. Known demand: the first four, or "
        f"{', '.join(KNOWN_ONLY)}.",
        "poisson",
    ),
}
KNOWN: Group = {
    "mean": Setting(_EACH, "Mean demand in one period."),
    "sd": Setting(_EACH, "Standard deviation of demand in one period."),
    "low": Setting(_AMOUNT, "For uniform, in place of mean and sd: the least demand…"),
    "high": Setting(_AMOUNT, "…and the greatest."),
    "values": Setting(ListOf(_AMOUNT), "For table: the possible demands in one period."),
    "probabilities": Setting(ListOf(Number(high=1)), "For table: the chance of each."),
}
EVALUATE: Group = {
    "evaluate": Setting(_EACH, "Judge an order of this many units beside the best one."),
}
SEED: Group = {
    "seed": Setting(Number(high=2.0**128, whole=True), "Seed of the random draws.", 0),
}
REPLICATION: Group = {
    "true_rate": Setting(_POSITIVE, "The true rate of arrivals (θ).", 2),
    "true_size_probabilities": Setting(
        ListOf(Number(high=1), most=1000), "The true chance that a client buys 1, 2, … units."
    ),
    "sample_sizes": Setting(
        ListOf(Number(low=1, high=1e7, whole=True), most=1000),
        "Clients seen in a replication; a row of the table for each.",
        (5, 10, 20, 50, 100, 150, 200, 250, 300),
    ),
    "replications": Setting(Number(low=2, high=1e7, whole=True), "For each sample size.", 1000),
    "exact": Setting(Switch(), "Integrate in place of simulating."),
    "save_replications": Setting(Switch(), "Write replications.csv even above 10,000."),
    **SEED,
}
SAMPLING: Group = {
    "draws": Setting(
        ListOf(Number(low=2, high=MOST_DRAWS, whole=True), most=100),
        "Demands to draw (m); a run for each.",
        (100, 1000),
    ),
    "confidence": Setting(_LEVEL, "Level of the intervals.", 0.95),
    "tolerance": Setting(_POSITIVE, "Draw until the order is within this of the best profit."),
    "sampler": Setting(
        Text("FILE.py:NAME"), "Your own model: a function NAME(rng, count). Never from a config."
    ),
    "demand_draws": Setting(Place(), "Your own model: a file with a column of demands."),
    **SEED,
}
SWEEP: Group = {
    "sweep": Setting(
        ListOf(Text("KEY=X,…"), most=8, repeated=True),
        "Repeat the run for each value of a numeric setting; give it again for a grid.",
    ),
}
READING: Group = {
    "period": Setting(
        Choice(("day", "week", "month")), "Period to count in; a log is by day unless told."
    ),
    "until": Setting(Text("DATE"), "Ignore later rows."),
    "exclude": Setting(
        ListOf(Text("PATTERN"), repeated=True), "Leave out matching items (*, ?); repeatable."
    ),
    "item_column": Setting(
        ListOf(_COLUMN, repeated=True), "Column of item codes, or none; repeatable."
    ),
    "date_column": Setting(_COLUMN, "Column of dates or period numbers."),
    "quantity_column": Setting(_COLUMN, "Column of units sold; none makes each row one unit."),
    "sold_out_column": Setting(_COLUMN, "Column that says yes where the item sold out."),
    "in_stock_column": Setting(_COLUMN, "Column that says no where the item sold out."),
    "closing_stock_column": Setting(_COLUMN, "Column that is 0 where the item sold out."),
    "in_stock": Setting(Place(), "A table like the sales that says when each item was in stock."),
    "shape": Setting(Choice(("log", "long", "wide", "dates-down")), "Layout of the file."),
    "date_format": Setting(
        Text("FORMAT"), "How dates are written, such as %d/%m/%Y or DD/MM/YYYY."
    ),
    "decimal": Setting(Choice((".", ",")), "The decimal mark."),
    "separator": Setting(Text("CHAR"), "The character between columns."),
    "encoding": Setting(Text("NAME"), "The text encoding, such as cp1252."),
    "sheet": Setting(Text("NAME"), "The sheet of a workbook."),
    "blank": Setting(Choice(("unobserved", "zero")), "What a blank cell means.", "unobserved"),
    "missing_rows": Setting(Choice(("zero", "unobserved")), "What a period with no row means."),
    "ignore_case": Setting(Switch(), "Merge codes that differ only in case."),
    "skip_bad_rows": Setting(Switch(), "Go on past cells that cannot be read, and report them."),
}
ITEMS: Group = {
    "items": Setting(Place(), "A row per item, with money, stock or horizon settings as columns."),
}
PLANNING: Group = {
    "model": Setting(
        Choice(CATALOGUE_MODELS), f"One of {', '.join(CATALOGUE_MODELS)}.", "adaptive"
    ),
}
BACKTESTING: Group = {
    "horizon": Setting(Number(low=1, high=1e6, whole=True), "Periods in a window.", 1),
    "origins": Setting(Number(low=1, high=1e4, whole=True), "Windows to replay.", 4),
    "history": Setting(Number(low=1, whole=True), "Plan from only this many earlier periods."),
    "service_levels": Setting(
        ListOf(_LEVEL, most=50), "Levels to order at.", (0.5, 0.8, 0.9, 0.95)
    ),
    "models": Setting(
        ListOf(Choice(CATALOGUE_MODELS), most=50),
        "Models and baselines to compare.",
        ("adaptive", "poisson", "classical", "classical-normal", "empirical", "sba"),
    ),
}
WORKERS: Group = {
    "workers": Setting(
        Number(low=1, high=256, whole=True), "Processes to use; unless told, all cores if it pays."
    ),
    "scheduler": Setting(Text("ADDRESS"), "Run on the Dask cluster with this scheduler."),
}
