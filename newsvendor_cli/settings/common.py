"""The settings that several kinds of command share."""

from typing import Annotated, Generic, TypedDict

from newsvendor_cli.settings.keywords import Each, Setting, section
from newsvendor_cli.settings.kinds import AMOUNT, EACH, POSITIVE, Number, Text

_SIGNED = Number(low=-1e15, per_item=True)
_EACH_POSITIVE = Number(open_ends=True, per_item=True)
EACH_LEVEL = Number(high=1, open_ends=True, per_item=True)
MONEY = "Money (profit and loss, or prices, or a service level)"


@section(MONEY)
class Prices(TypedDict, Generic[Each], total=False):
    unit_profit: Annotated[Each | None, Setting(EACH, "Earned on each unit sold (u).", column=True)]
    unit_loss: Annotated[
        Each | None, Setting(EACH, "Lost on each unit left over (w).", column=True)
    ]
    price: Annotated[Each | None, Setting(EACH, "Selling price of a unit.", column=True)]
    cost: Annotated[Each | None, Setting(EACH, "Buying price of a unit.", column=True)]
    salvage: Annotated[
        Each | None,
        Setting(_SIGNED, "Got back for a leftover; negative for disposal.", 0, column=True),
    ]
    penalty: Annotated[
        Each | None, Setting(EACH, "Cost of a lost sale beyond its margin.", 0, column=True)
    ]


@section(MONEY)
class Money(Prices[Each], total=False):
    service_level: Annotated[
        Each | None,
        Setting(
            EACH_LEVEL,
            "The least chance of covering demand, such as 0.9. Money beside it only reports.",
            column=True,
        ),
    ]


@section(MONEY)
class FillRate(TypedDict, Generic[Each], total=False):
    target_fill_rate: Annotated[
        Each | None,
        Setting(EACH_LEVEL, "Or the least share of demand to meet, such as 0.98.", column=True),
    ]


@section(MONEY)
class RiskAversion(TypedDict, Generic[Each], total=False):
    cvar: Annotated[
        Each | None,
        Setting(
            Number(low=1e-6, high=1, per_item=True),
            "Order for the best mean profit over this worst share of outcomes, such as 0.2.",
            column=True,
        ),
    ]


@section("Stock and time")
class OrderingSettings(TypedDict, Generic[Each], total=False):
    fixed_cost: Annotated[Each | None, Setting(EACH, "Cost of placing any order.", 0, column=True)]
    pack_size: Annotated[
        Each | None,
        Setting(
            _EACH_POSITIVE,
            "Orders are multiples of this; unless it is given, continuous demand is not rounded.",
            1,
            column=True,
        ),
    ]
    min_order: Annotated[
        Each | None, Setting(EACH, "The smallest order other than none.", 0, column=True)
    ]


@section("Stock and time")
class StockSettings(TypedDict, Generic[Each], total=False):
    initial_stock: Annotated[Each | None, Setting(EACH, "Units on hand.", 0, column=True)]
    on_order: Annotated[
        Each | None, Setting(EACH, "Units already ordered, which count as on hand.", 0, column=True)
    ]


@section("Stock and time")
class Horizon(TypedDict, Generic[Each], total=False):
    horizon: Annotated[
        Each | None,
        Setting(EACH, "Time to cover, in the time unit of the evidence (T).", 1, column=True),
    ]


class OrderTerms(
    Money[Each], StockSettings[Each], OrderingSettings[Each], Horizon[Each], total=False
):
    """Money or a service level, stock and time."""


class OneOrder(OrderTerms[Each], FillRate[Each], RiskAversion[Each], total=False):
    """The terms of one order, for one item or for each of a catalogue."""


@section("Model and prior")
class PriorSettings(TypedDict, total=False):
    prior_shape: Annotated[
        float | None, Setting(AMOUNT, "Shape of the Gamma prior on the rate.", 0)
    ]
    prior_rate: Annotated[float | None, Setting(AMOUNT, "Rate of the Gamma prior on the rate.", 0)]
    prior_mean: Annotated[
        float | None,
        Setting(POSITIVE, "Or in plain terms: I expect about this much a period…", column=True),
    ]
    prior_sd: Annotated[float | None, Setting(POSITIVE, "…give or take this much.", column=True)]
    size_prior: Annotated[
        float | None, Setting(AMOUNT, "Dirichlet weight on each purchase size.", 0.5)
    ]


@section("Chance and speed")
class Seed(TypedDict, total=False):
    seed: Annotated[
        int | None, Setting(Number(high=2.0**128, whole=True), "Seed of the random draws.", 0)
    ]


@section("Chance and speed")
class Workers(TypedDict, total=False):
    workers: Annotated[
        int | None,
        Setting(
            Number(low=1, high=256, whole=True),
            "Processes to use; unless told, all cores if it pays.",
        ),
    ]
    scheduler: Annotated[
        str | None, Setting(Text("ADDRESS"), "Run on the Dask cluster with this scheduler.")
    ]
