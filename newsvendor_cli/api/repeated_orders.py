"""The result of `reorder`: its orders, the health of the stock, and the coming periods."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from newsvendor_cli.api.whole_order import Orders, Planner
from newsvendor_cli.catalogue.orders import OrderInputs, Placed
from newsvendor_cli.catalogue.projection_table import Projected
from newsvendor_cli.catalogue.stock_health import stock_health
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.loop.projection import check_size, projected
from newsvendor_cli.report.ahead_text import health_sentences, projection_sentences
from newsvendor_cli.settings import Settings
from newsvendor_cli.workers import Pool


class RepeatedOrders(Orders):
    """The orders of `reorder`, which also look ahead."""

    def __init__(
        self,
        inputs: OrderInputs,
        placed: Placed,
        covers: str,
        kept: Sequence[str],
        settings: Settings,
        pool: Pool,
    ) -> None:
        """The `pool` is used at once, and not kept."""
        self._health = stock_health(inputs, placed, pool)
        super().__init__(inputs, self._health.noted_in(placed), covers, kept)
        self._append_columns(self._health.columns)
        self._add_totals(self._health.totals)

        self._ahead: int = settings["ahead"]
        self._projected: Projected | None = None
        self._by_period: pd.DataFrame | None = None
        if settings.given(("ahead", "projection")):
            self._projected = self._project(pool)
            self._by_period = self._projected.by_period(self.catalogue, self.limits.cost)
            self._add_totals({"ahead": self._by_period.to_dict("records")})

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

    def _append_columns(self, columns: Mapping[str, Floats]) -> None:
        """Put these columns last. A column of the user's that has one of their names gives way."""
        for name, values in columns.items():
            suffix = "_key" if name in self.catalogue.keys.columns else "_kept"
            self.table = self.table.rename(columns={name: name + suffix})
            self.table[name] = values
            for names in (self.key_columns, self.kept_columns):
                names[:] = [each + suffix * (each == name) for each in names]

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
        return RepeatedOrders(self.inputs, placed, self._covers, kept, self.settings, self._pool)
