"""`backtest`: what `plan`'s single orders would have cost in the past."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Unpack

from newsvendor_cli.commands.base import Content, Context, called, documented
from newsvendor_cli.commands.past import PastResult, past_model, read_past
from newsvendor_cli.commands.stated import check_money, stated_way, terms_for
from newsvendor_cli.commands.terms import has_money, item_settings, terms_from_empty
from newsvendor_cli.loop.backtest import Windows, backtested
from newsvendor_cli.loop.books import BacktestFindings
from newsvendor_cli.loop.policy import named_policy
from newsvendor_cli.report.savings import BacktestReport
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import BacktestSettings, Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(BacktestFindings, PastResult):
    """What each model's orders would have cost."""

    _own_keys, _report = ("money", "windows", "origins"), BacktestReport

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


@documented("backtest")
def backtest(sales: Source, **keywords: Unpack[BacktestSettings]) -> Backtest:
    """Score each model's orders on past windows, each planned from the periods before it alone.

    >>> backtest("examples/sales.csv", models=["poisson", "sba"], service_levels=[0.9])
    Backtest(summary=<2 rows>, savings=<2 rows>)
    """
    with called("backtest", keywords) as (settings, context):
        return run(settings, context, sales)


def run(settings: Settings, context: Context, sales: Source) -> Backtest:
    if not settings.given(("items", "column", "mapping")) and check_money(settings):
        terms_for(settings)
    names = [*dict.fromkeys(settings["models"])]
    catalogue = read_past(sales, settings, context, names)
    items = item_settings(settings, catalogue.columns)
    if not has_money(items):
        check_money(settings)  # refuses a price that no file gave a cost to
    stated_way(settings, need_money=True)  # refuses money in two ways
    terms, about_terms = terms_from_empty(items)
    policies = [named_policy(name, partial(past_model, settings), items) for name in names]
    past = Windows(catalogue, terms, settings["origins"], settings["history"])
    found = backtested(past, policies, [*dict.fromkeys(settings["service_levels"])], context.pool)
    return Backtest.of(found, settings, catalogue.warned(*about_terms))
