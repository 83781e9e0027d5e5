"""The settings of `replicate` with `periods`, as a contest over many periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.api.contests import policies_for, sample_sizes, truth_for
from newsvendor_cli.api.orderers import repeated_order_for
from newsvendor_cli.api.terms import check_money, terms_for
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.core.answer import answer
from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.learning import LongContest
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.truth import Truth
from newsvendor_cli.experiments.work import refuse_excess
from newsvendor_cli.sales.history import History
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.experiments import CARRIED_KEYS

_HOW_TO_STATE_MONEY = (
    "Give unit_profit and unit_loss, or price and cost, for leftovers that are lost; "
    "or holding_cost and shortage_cost, for stock that carries over."
)


def long_contest_for(settings: Settings) -> LongContest:
    """Build the contest, and refuse all that can be refused before any long work."""
    periods, warm_up = settings["periods"], settings["warm_up"]
    if warm_up >= periods:
        raise InputError(
            f"warm_up is {warm_up:,}, which leaves none of the {periods:,} periods to score. "
            "Lower it, or raise periods."
        )
    if settings["horizon"] != 1:
        raise InputError(
            "horizon and periods conflict: each order is for one period. Remove horizon, or give "
            "review_period with holding_cost."
        )
    truth, sizes = truth_for(settings), sample_sizes(settings)
    carries_over = bool(settings.given(("holding_cost", "shortage_cost", "shelf_life")))
    orderer = _repeated_order(settings) if carries_over else _single_order(settings, truth)
    if (lead_time := float(orderer.lead_time[0])) >= periods:
        raise InputError(
            f"No order could arrive in time, since periods is {periods:,} and lead_time is "
            f"{lead_time:g}. Raise periods."
        )
    contest = LongContest(
        truth,
        policies_for(settings, truth),
        sizes,
        orderer,
        periods,
        warm_up,
        censored=settings["observe"] != "demand" and not settings["backorders"],
        margin=settings.get("price", np.nan) - settings.get("cost", np.nan),
    )
    contest.check()
    refuse_excess(contest, settings["replications"])
    return contest


def optimal_for(contest: LongContest, replications: int) -> Optimal:
    """Solve for the yardstick. Its stand-in is as much work as a model, so check that again."""
    optimal = Optimal.solved(contest.truth, contest.orderer)
    refuse_excess(contest, replications, stand_in=bool(optimal.inexact))
    return optimal


def _single_order(settings: Settings, truth: Truth) -> Orderer:
    settings.refuse(
        (key for key in CARRIED_KEYS if settings[key] != settings.table[key].default),
        "is for stock that carries over. Give holding_cost and shortage_cost, or remove it.",
    )
    if not check_money(settings):
        raise InputError(f"With periods, regret is counted in money. {_HOW_TO_STATE_MONEY}")
    terms = terms_for(settings)
    money = Terms(Costs.of(terms.costs.unit_profit, terms.costs.unit_loss))
    answer(Forecast(truth.demand().demand), money).insist()
    return SingleOrder.of(terms, floats(1))


def _repeated_order(settings: Settings) -> Orderer:
    settings.refuse(
        ("unit_profit", "unit_loss"), f"does not go with these costs. {_HOW_TO_STATE_MONEY}"
    )
    if "shortage_cost" not in settings and len(settings.given(("price", "cost"))) < 2:
        raise InputError("Stock that carries over needs shortage_cost, or price and cost.")
    waste_cost = settings.get("waste_cost", settings.get("cost", 0) - settings["salvage"])
    if not (settings["holding_cost"] or ("shelf_life" in settings and waste_cost > 0)):
        raise InputError(
            "Stock that carries over needs a holding_cost above 0, or a shelf_life and a "
            "waste_cost above 0."
        )
    sales = _NoSales()
    catalogue = Catalogue(sales, sales.history(), sales.history().keys)
    orderer = repeated_order_for(settings, catalogue)[1]
    for reason in orderer.unanswered:
        raise InputError(f"No order can be given: {reason.text}.")
    if orderer.stock.on_hand[0] != settings["initial_stock"]:
        raise InputError("initial_stock is below 0. Give backorders, if that demand is waiting.")
    comes_late = orderer.terms.varies[0] or orderer.lead_time[0] % 1
    if comes_late and settings["observe"] == "times" and not settings["backorders"]:
        raise InputError(
            "observe times needs deliveries at the start of a period. Give a whole lead_time and "
            "no lead_time_sd, or observe sales."
        )
    return orderer


@dataclass(frozen=True)
class _NoSales:
    """One item with undated periods, for which `reorder`'s own code then reads the settings."""

    def history(self, periods: int | None = None) -> History:
        panel = Panel(np.full((1, 1), np.nan), np.ones(1))
        return History(pd.DataFrame({"item": [""]}), np.zeros(1, np.int64), panel, 0)
