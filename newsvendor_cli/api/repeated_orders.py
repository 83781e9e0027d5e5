"""The result of `reorder`: its orders, the health of the stock, and the coming periods."""

from functools import cached_property
from typing import Any

import pandas as pd

from newsvendor_cli.api.whole_order import Orders, Planner
from newsvendor_cli.catalogue.orders import Placed
from newsvendor_cli.catalogue.projection_table import Projected
from newsvendor_cli.catalogue.stock_health import StockHealth, stock_health
from newsvendor_cli.loop.projection import check_size, projected
from newsvendor_cli.report.ahead_text import health_sentences, projection_sentences
from newsvendor_cli.workers import Pool


class RepeatedOrders(Orders):
    """The orders of `reorder`, which also look ahead."""

    _health: StockHealth
    _ahead: int
    _projected: Projected | None = None
    _by_period: pd.DataFrame | None = None
    """The projection's totals, if the run asked to look ahead."""

    @cached_property
    def projection(self) -> pd.DataFrame:
        """By item and `date`, the means of `order`, `order_value`, `demand`, `short`,
        `closing_stock` and `stock_value`. Unless `ahead` was given, it is worked out on first use.
        """
        found = self._projected or self._project(Pool())
        return found.table(self.catalogue, self.limits.cost)

    @property
    def lines(self) -> list[str]:
        period, sentences = (
            self.catalogue.history.panel.calendar.name,
            health_sentences(self._health),
        )
        if self._by_period is not None:
            sentences += projection_sentences(self._by_period, period)
        return [*super().lines, "", *sentences] if sentences else super().lines

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        from newsvendor_cli.report.html.ahead import ahead_values
        from newsvendor_cli.report.html.order import order_page

        return order_page(self, ahead_values(self, self._health, self._by_period))

    def _add_health(self, health: StockHealth) -> None:
        """Put its columns last. A column of the user's that has one of their names gives way."""
        self._health = health
        for name, values in health.columns.items():
            suffix = "_key" if name in self.catalogue.keys.columns else "_kept"
            self.table = self.table.rename(columns={name: name + suffix})
            self.table[name] = values
        self._add_totals(health.totals)

    def _look_ahead(self, pool: Pool) -> None:
        self._projected = self._project(pool)
        self._by_period = self._projected.by_period(self.catalogue, self.limits.cost)
        self._add_totals({"ahead": self._by_period.to_dict("records")})

    def _project(self, pool: Pool) -> Projected:
        check_size(len(self.catalogue), self._ahead)
        entries = projected(self._inputs, self.table["order"].to_numpy(), self._ahead, pool)
        waste = None if self.orderer.stock.expiring is None else entries.waste
        return Projected(entries.order, entries.demand, entries.short, entries.closing, waste)

    def _add_totals(self, totals: dict[str, Any]) -> None:
        self.totals.update(totals)
        self.table.attrs.update(totals)


class Reorderer(Planner):
    def _sheet(self, placed: Placed, kept: list[str]) -> RepeatedOrders:
        health = stock_health(self.inputs, placed, self._pool)
        orders = RepeatedOrders(self.inputs, health.noted_in(placed), self._covers, kept)
        orders._add_health(health)
        orders._ahead = self.settings["ahead"]
        if self.settings.given(("ahead", "projection")):
            orders._look_ahead(self._pool)
        return orders
