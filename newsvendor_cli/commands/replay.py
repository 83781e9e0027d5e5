"""`replay`: what `reorder`'s orders would have cost in the past, with the stock carried over."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Unpack

from newsvendor_cli.commands.base import Content, Context, called, documented
from newsvendor_cli.commands.past import PastResult, past_model, read_past
from newsvendor_cli.commands.stated import model_for
from newsvendor_cli.commands.terms import check_repeated_order, order_terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.books import ReplayFindings
from newsvendor_cli.loop.policy import named_policy
from newsvendor_cli.loop.registry import REORDER
from newsvendor_cli.loop.replay import Periods, replayed, usual_policies
from newsvendor_cli.loop.run import whole_periods
from newsvendor_cli.report.savings import ReplayReport
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import ReplaySettings, Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Replay(ReplayFindings, PastResult):
    """What each policy's orders would have cost, with the stock carried from period to period."""

    _own_keys, _report = ("by_period", "scored"), ReplayReport

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        from newsvendor_cli.report.figures.charts import figure_of

        return {
            "summary.csv": self.summary,
            "savings.csv": self.savings,
            "by_item.csv": self.by_item,
            "stock.csv": self.stock,
            "replay.png": figure_of(ReplayReport(self).charts),
        }


@documented("replay")
def replay(sales: Source, **keywords: Unpack[ReplaySettings]) -> Replay:
    """Run the stock through the last `periods`, with each order planned from the time before it.

    >>> replay("examples/sales.csv", periods=8, lead_time=1, holding_cost=0.2, shortage_cost=2)
    Replay(summary=<3 rows>, savings=<2 rows>)
    """
    with called("replay", keywords) as (settings, context):
        return run(settings, context, sales)


def run(settings: Settings, context: Context, sales: Source) -> Replay:
    if (periods := settings["periods"]) is None:
        raise InputError("Say how many of the last periods to replay, as in --periods 13.")
    check_repeated_order(settings)
    model, names = model_for(settings), settings["policies"]
    catalogue = read_past(sales, settings, context, names or [REORDER])
    first = max(whole_periods(catalogue.history.panel) - periods, 1)
    catalogue, items, terms, limits, _ = order_terms(settings, catalogue, model, first)
    tried = dict.fromkeys(names or usual_policies(terms, limits))
    policies = [named_policy(name, partial(past_model, settings), items) for name in tried]
    past = Periods(catalogue, terms, limits, periods)
    found = replayed(past, policies, context.pool, settings.get("keep", ()))
    if "levels" not in tried and items.row_has("reorder_point", "order_up_to").any():
        found.warnings.append("reorder_point and order_up_to are used only by --policies levels.")
    return Replay.of(found, settings, catalogue)
