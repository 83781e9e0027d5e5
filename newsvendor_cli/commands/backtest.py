"""`backtest`: what `plan`'s single orders would have cost in the past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from newsvendor_cli.catalogue.stated_terms import has_money, terms_from_empty
from newsvendor_cli.commands.basis import basis_of
from newsvendor_cli.commands.context import Context
from newsvendor_cli.commands.functions import called, documented
from newsvendor_cli.commands.models import named_model
from newsvendor_cli.commands.money import check_money, stated_way, terms_for
from newsvendor_cli.commands.policies import Forecasters, named_policy
from newsvendor_cli.commands.result import Content, Result
from newsvendor_cli.commands.terms import item_settings
from newsvendor_cli.loop.backtest import Windows, backtested
from newsvendor_cli.loop.findings import BacktestFindings
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.savings import backtest_report
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import BacktestSettings, Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(BacktestFindings, Result):
    """What each model's orders would have cost."""

    read: list[str]
    """What was read from the files, in sentences."""
    mapping: Mapping[str, Any]
    """How they were read."""

    _shown = ("summary", "savings")

    def to_dict(self) -> dict[str, Any]:
        keys = ("summary", "savings", "money", "windows", "origins", "notes", "warnings")
        return {key: getattr(self, key) for key in keys}

    def blocks(self) -> Sequence[Block]:
        return backtest_report(self).blocks()

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        return backtest_report(self).page(self.read)

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        from newsvendor_cli.report.figures.experiments import backtest_figures

        return {
            "summary.csv": self.summary,
            "savings.csv": self.savings,
            **({"money.csv": self.money} if len(self.money) else {}),
            "by_item.csv": self.by_item,
            "orders.csv": self.orders,
            **backtest_figures(self.summary),
        }

    def record(self) -> Mapping[str, Any]:
        return {"mapping": self.mapping}


@documented("backtest")
def backtest(sales: Source, **keywords: Unpack[BacktestSettings]) -> Backtest:
    """Score each model's orders on past windows, each planned from the periods before it alone.

    >>> backtest("examples/sales.csv", models=["poisson", "sba"], service_levels=[0.9])
    Backtest(summary=<2 rows>, savings=<2 rows>)
    """
    with called("backtest", keywords) as (settings, context):
        return run(settings, context, sales)


def run(settings: Settings, context: Context, sales: Source) -> Backtest:
    def forecaster(name: str) -> Forecaster:
        """A model that cannot take stock-outs takes sales as demand, so that it can be compared."""
        model = named_model(name, settings)
        return Forecaster(model, ignores_stock_outs=model.stock_outs == "refused")

    if not settings.given(("items", "column", "mapping")) and check_money(settings):
        terms_for(settings)
    names = [*dict.fromkeys(settings["models"])]
    forecasters = Forecasters(names, "adaptive", forecaster)
    catalogue = catalogue_for(sales, settings, forecasters.models).without_plans()
    read = [*catalogue.history.summary, *catalogue.account.lines]
    context.tell("", read)
    items = item_settings(settings, catalogue.columns)
    if not has_money(items):
        check_money(settings)  # refuses a price that no file gave a cost to
    stated_way(settings, need_money=True)  # refuses money in two ways
    terms, about_terms = terms_from_empty(items)
    policies = [named_policy(name, forecasters, items) for name in names]
    past = Windows(catalogue, terms, settings["origins"], settings["history"])
    found = backtested(past, policies, [*dict.fromkeys(settings["service_levels"])], context.pool)
    warnings = [*catalogue.warnings, *about_terms, *found.warnings]
    found = replace(found, warnings=warnings, basis=basis_of(settings, catalogue))
    return Backtest(**vars(found), read=read, mapping=catalogue.account.mapping)
