"""The result of `plan` and `reorder`."""

from functools import cached_property
from typing import Any

import pandas as pd

from newsvendor_cli.api.results import Result
from newsvendor_cli.catalogue.layouts import laid_out
from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.catalogue.orders import OrderInputs, Placed, place
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables.read import release_memory
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.order_text import order_lines
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import split_column
from newsvendor_cli.workers import Pool

_LARGEST, _FIRST_TO_REVIEW = 5, 6


class Orders(OrderSheet, Result):
    """A whole order, with all that a view of it needs. `print` gives it in words."""

    _shown = ("table",)
    layout = "full"
    """The layout that was asked for."""

    @property
    def output(self) -> pd.DataFrame:
        """The table in that layout, as the command writes it."""
        return laid_out(self, self.layout)

    @property
    def lines(self) -> list[str]:
        dearest = "order_value" if self.totals["spend"] else "order"
        largest = self.table[dearest].nlargest(_LARGEST)
        rows = largest.index[largest > 0].to_numpy()
        return order_lines(
            self.to_dict(),
            self.table.iloc[rows].set_axis(self.names_of(rows)),
            self.limits.budget_column,
            in_money=self.in_money,
        )

    def to_html(self) -> str:
        """The page that `--report` writes."""
        from newsvendor_cli.report.html.order import order_page

        return order_page(self)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.totals,
            "model": self.model,
            "covers": self.covers,
            "summary": self.catalogue.history.summary,
            "account": account_lines(self.catalogue.account),
            "warnings": self.warnings,
            "review": self.first_to_review(_FIRST_TO_REVIEW),
            **({"suppliers": self.suppliers} if "supplier" in self.catalogue.labels else {}),
        }

    def __str__(self) -> str:
        return "\n".join(self.lines)


class Planner:
    """A catalogue that has been read and fitted. Its orders are worked out on first use."""

    def __init__(self, inputs: OrderInputs, covers: str, settings: Settings, pool: Pool) -> None:
        self.inputs, self.settings = inputs, settings
        self._covers, self._pool = covers, pool

    @cached_property
    def orders(self) -> Orders:
        """It must first be asked for while the pool is open."""
        placed = place(self.inputs, self._pool)
        release_memory()
        kept = [*self.settings.get("keep", ()), *filter(None, [split_column(self.settings)])]
        orders = self._sheet(placed, kept)
        orders.layout = self.settings["layout"]
        orders.table.attrs["account"] = account_lines(self.inputs.catalogue.account)
        return orders

    def _sheet(self, placed: Placed, kept: list[str]) -> Orders:
        return Orders(self.inputs, placed, self._covers, kept)


def check_layout(settings: Settings) -> None:
    """Refuse a layout that the order could not take, before a long read."""
    if settings["layout"] == "grid" and not settings.get("each_period"):
        raise InputError(
            "layout grid has a column for each coming period, so it needs plan with "
            "--each-period. For a list of what to order, use --layout send."
        )
