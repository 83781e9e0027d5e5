"""`backtest`."""

from dataclasses import replace
from typing import Any, Unpack

from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.api.knowledge import catalogue_for
from newsvendor_cli.api.policies import PolicyMaker
from newsvendor_cli.api.results import Result
from newsvendor_cli.api.terms import check_money, stated_way, terms_for
from newsvendor_cli.catalogue.plan_terms import has_money, order_from_empty
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.loop.backtest import BacktestFindings, Design, backtested
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.catalogue import BacktestSettings
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.workers import Pool


class Backtest(BacktestFindings, Result):
    """What each model's orders would have cost."""

    _shown = ("summary", "savings")

    def to_html(self) -> str:
        """The page that `--report` writes."""
        from newsvendor_cli.report.html.backtest import backtest_page

        return backtest_page(self)

    def to_dict(self) -> dict[str, Any]:
        keys = ("summary", "savings", "money", "windows", "origins", "notes", "warnings")
        return {key: getattr(self, key) for key in keys}


@documented("backtest")
def backtest(sales: Source, **settings: Unpack[BacktestSettings]) -> Backtest:
    """Score each model's orders on past windows, each planned from the periods before it alone.

    >>> backtest("examples/sales.csv", models=["poisson", "sba"], service_levels=[0.9])
    Backtest(summary=<2 rows>, savings=<2 rows>)
    """
    given = checked("backtest", settings)
    with pool_for(given) as pool:
        return backtest_for(sales, given, pool)


def backtest_for(source: Source, settings: Settings, pool: Pool) -> Backtest:
    if not settings.given(("items", "column")) and check_money(settings):
        terms_for(settings)
    maker, names = (
        PolicyMaker(settings, "adaptive", _forecaster),
        [*dict.fromkeys(settings["models"])],
    )
    catalogue = catalogue_for(source, settings, maker.models(names)).without_plans()
    items = item_settings(settings, catalogue.columns)
    if not has_money(items):
        check_money(settings)  # refuses a price that no file gave a cost to
    orderer, about_terms = order_from_empty(items, stated_way(settings, need_money=True))
    design = Design(
        policies=[maker.policy(name, items) for name in names],
        orderer=orderer,
        priced=has_money(items),
        levels=tuple(dict.fromkeys(settings["service_levels"])),
        origins=settings["origins"],
        history=settings["history"],
    )
    found = backtested(catalogue, design, pool)
    warnings = [*catalogue.warnings, *about_terms, *found.warnings]
    return Backtest(**vars(replace(found, warnings=warnings)))


def _forecaster(model: Model) -> Forecaster:
    """A model that cannot take stock-outs takes sales as demand, so that it can be compared."""
    return Forecaster(model, ignores_stock_outs=model.stock_outs == "refused")
