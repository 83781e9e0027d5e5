"""`replay`: what `reorder`'s orders would have cost in the past, with the stock carried over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from newsvendor_cli.commands.basis import basis_of
from newsvendor_cli.commands.context import Context
from newsvendor_cli.commands.functions import called, documented
from newsvendor_cli.commands.models import model_for, named_model
from newsvendor_cli.commands.policies import Forecasters, named_policy
from newsvendor_cli.commands.result import Content, Result
from newsvendor_cli.commands.terms import check_repeated_order, order_terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.findings import ReplayFindings
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.registry import REORDER
from newsvendor_cli.loop.replay import Periods, replayed, usual_policies
from newsvendor_cli.loop.run import whole_periods
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.savings import replay_charts, replay_report
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import ReplaySettings, Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Replay(ReplayFindings, Result):
    """What each policy's orders would have cost, with the stock carried from period to period."""

    read: list[str]
    """What was read from the files, in sentences."""
    mapping: Mapping[str, Any]
    """How they were read."""

    _shown = ("summary", "savings")

    def to_dict(self) -> dict[str, Any]:
        keys = ("summary", "savings", "by_period", "scored", "notes", "warnings")
        return {key: getattr(self, key) for key in keys}

    def blocks(self) -> Sequence[Block]:
        return replay_report(self).blocks()

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        return replay_report(self).page(self.read)

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        from newsvendor_cli.report.figures.charts import figure_of

        return {
            "summary.csv": self.summary,
            "savings.csv": self.savings,
            "by_item.csv": self.by_item,
            "stock.csv": self.stock,
            "replay.png": figure_of(replay_charts(self)),
        }

    def record(self) -> Mapping[str, Any]:
        return {"mapping": self.mapping}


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
    forecasters = Forecasters(
        settings["policies"] or [REORDER],
        model_for(settings).name,
        lambda name: Forecaster(named_model(name, settings)),
    )
    catalogue = catalogue_for(sales, settings, forecasters.models).without_plans()
    read = [*catalogue.history.summary, *catalogue.account.lines]
    context.tell("", read)
    first = max(whole_periods(catalogue.history.panel) - periods, 1)
    catalogue, items, terms, limits, _ = order_terms(
        settings, catalogue, model_for(settings), first
    )
    names = dict.fromkeys(settings["policies"] or usual_policies(terms, limits))
    policies = [named_policy(name, forecasters, items) for name in names]
    past = Periods(catalogue, terms, limits, periods)
    found = replayed(past, policies, context.pool, settings.get("keep", ()))
    warnings = [*catalogue.warnings, *found.warnings]
    if "levels" not in names and items.row_has("reorder_point", "order_up_to").any():
        warnings.append("reorder_point and order_up_to are used only by --policies levels.")
    found = replace(found, warnings=warnings, basis=basis_of(settings, catalogue))
    return Replay(**vars(found), read=read, mapping=catalogue.account.mapping)
