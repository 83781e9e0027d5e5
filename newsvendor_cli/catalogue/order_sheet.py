"""A whole order as a table, with its totals, its review list, its suppliers and its spend curve."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import beside
from newsvendor_cli.catalogue.limits import supplier_names
from newsvendor_cli.catalogue.lines import Margin
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.orders import OrderInputs, Placed
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.catalogue.review import ABOUT_THE_FILE, Review
from newsvendor_cli.catalogue.supplier_totals import supplier_totals
from newsvendor_cli.core.allocation import curve
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats

_CURVE_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99)


class OrderSheet:
    """All that a view of a whole order needs."""

    def __init__(
        self, inputs: OrderInputs, placed: Placed, covers: str, kept: Sequence[str] = ()
    ) -> None:
        """`covers` says in words what time the order is for, and `kept` names the attributes of
        the catalogue that the table carries along.
        """
        self._inputs, self._placed = inputs, placed
        self.catalogue, self.forecasts = inputs.catalogue, inputs.forecasts
        self.orderer, self.limits = inputs.orderer, inputs.limits
        self.covers, self.model = covers, self.forecasts.model.name
        self.kept: Mapping[str, pd.Series] = {
            name: self.catalogue.attributes[name] for name in kept
        }
        periods = self.forecasts.periods
        self.items: Ints = periods.owner if periods else np.arange(len(self.catalogue))
        """Each row's place in the catalogue."""
        unit_money = self._unit_money()
        self.in_money = unit_money is not None
        """Whether what is at stake is money. If no item has a cost, it is units."""
        self._review = Review(
            placed,
            self.forecasts.panel,
            self.items,
            np.ones(len(self.items)) if periods else self.forecasts.horizon,
            np.ones(1) if unit_money is None else unit_money,
            self.catalogue.previous,
        )
        self.table: pd.DataFrame = self._table()
        """Every row, with all its figures."""
        names = self.table.columns.tolist()
        self.key_columns: list[str] = names[: self.catalogue.keys.shape[1]]
        self.kept_columns: list[str] = names[len(names) - len(self._carried_along()) :]
        """The user's own columns, with which the table ends, under the names that it gives them."""
        self.late_warnings: list[str] = [*placed.warnings, *self._about_the_file()]
        """Those that were not known when the files had been read."""
        self.warnings: list[str] = [*inputs.warnings, *self.late_warnings]
        self.totals: dict[str, Any] = self._totals() | self._limit_totals()
        """The figures of the whole order; None for one that does not apply."""
        summary = list(self.catalogue.history.summary)
        self.table.attrs.update(self.totals, summary=summary, warnings=self.warnings)

    @cached_property
    def review(self) -> pd.DataFrame:
        """The rows that need a look, by rank: `review`, `item`, `order`, `at_stake`, `code` and
        `reason`, indexed by their place in `table`."""
        return self._review_table(self._review.rows)

    @cached_property
    def row_orderer(self) -> Orderer:
        """The orderer with an entry for each row, which under `each_period` is not an item."""
        if not self.forecasts.periods:
            return self.orderer
        assert isinstance(self.orderer, SingleOrder)
        return self.orderer.by_period(self.forecasts.periods, self.forecasts.start)

    def first_to_review(self, count: int) -> pd.DataFrame:
        """Return the most pressing rows of `review`, with a mix of reasons where there is one."""
        return self._review_table(self._review.first(count))

    @cached_property
    def suppliers(self) -> pd.DataFrame:
        """By `supplier`: the `items` ordered, `units`, `order_value`, `minimum` and `status`.

        If only some items have a supplier, a last row named "" has the others. For a supplier
        whose minimum is out of the budget's reach, `budget_needed` would add it to this order,
        which would then meet `fill_rate_if_added` of all demand.
        """
        names = supplier_names(self.catalogue)
        return supplier_totals(self.table, names, self.items, self._placed, self.limits)

    @cached_property
    def curve(self) -> pd.DataFrame | None:
        """`spend`, `overall_fill_rate` and `expected_profit` under each `plan`; None with no limit.

        The plans are `chosen`, the `best` at other spends, and `uniform` at each `service_level`.
        All of them keep to the suppliers' minimums.
        """
        settled = self._placed.settled
        if not (settled and self.limits.shared):
            return None
        rows, problem, weight = settled.rows, settled.problem, np.nan_to_num(self.limits.weight)
        chosen = curve.point(rows, weight, settled.allocation.order)
        uniform = {}
        for level in _CURVE_LEVELS:
            needed = rows.offers.joined(methodcaller("covering", level))
            uniform[level] = curve.uniform(rows, problem, weight, needed)
        widest = max(uniform[0.95].spend, 1.5 * chosen.spend)
        if self.limits.minimums:
            at_budget = rows.budget if self.limits.fill_rate is None else rows.most_served
            best = curve.staircase(rows, at_budget(widest, weight), weight)
        else:
            best = curve.frontier(rows, problem, weight, widest)
        frame = pd.DataFrame(
            [
                ("chosen", np.nan, *chosen),
                *(("best", np.nan, *point) for point in best),
                *(("uniform", level, *point) for level, point in uniform.items()),
            ],
            columns=["plan", "service_level", "spend", "expected_profit", "overall_fill_rate"],
        )
        profit = self.totals["expected_profit"]
        frame["expected_profit"] += np.nan if profit is None else profit - chosen.value
        return frame

    def notes_of(self, row: int) -> list[str]:
        return list(self._placed.notes.of_row(row).values())

    def margin_of(self, rows: slice) -> Margin | None:
        """Return where the shared limit stops buying for these rows; None if there is no limit."""
        settled = self._placed.settled
        return settled.margin.rows(rows) if settled and self.limits.shared else None

    def names_of(self, rows: Ints) -> list[str]:
        """Return these rows' keys, with the date if each has one, joined by commas."""
        keys = self.catalogue.keys.shape[1] + bool(self.forecasts.periods)
        return [",".join(key) for key in self.table.iloc[rows, :keys].itertuples(index=False)]

    def _unit_money(self) -> Floats | None:
        """The money in one unit of each row, for ranking: its cost, or what stands in for that."""
        loss = np.broadcast_to(self._inputs.settings.stated("unit_loss"), len(self.catalogue))
        money = np.where(np.isnan(self.limits.cost), loss[self.items], self.limits.cost)
        gap = np.isnan(money)
        return None if gap.all() else np.where(gap, np.median(money[~gap]), money)

    def _about_the_file(self) -> list[str]:
        texts = {code: text for each in self._placed.notes.sets for code, text in each}
        told = (texts[code] for code in ABOUT_THE_FILE if code in texts)
        return [f"{text[0].upper()}{text[1:]}." for text in told]

    def _table(self) -> pd.DataFrame:
        catalogue, notes, periods = self.catalogue, self._placed.notes, self.forecasts.periods
        keys, columns = catalogue.keys, {}
        if periods:
            keys = keys.iloc[self.items]
            columns["date"] = catalogue.dates(floats(self.forecasts.start + periods.place))
        columns |= self._placed.columns | {
            "note": notes.texts,
            "order_value": _tidy_money(self._placed.columns["order"] * self.limits.cost),
            "review": self._review.rank,
            "note_codes": notes.codes,
        }
        if catalogue.previous is not None and not periods:
            columns["previous_order"] = catalogue.previous
        for name, values in self._carried_along().items():
            columns[f"{name}_kept" if name in columns else name] = values.array[self.items]
        if "expected_waste" in self._placed.columns:  # a later column goes after the released ones
            columns["expected_waste"] = columns.pop("expected_waste")
        return beside(keys, columns)

    def _carried_along(self) -> Mapping[str, pd.Series]:
        """The kept columns and the supplier, but for those that the table already has."""
        supplier, columns = self.catalogue.labels.get("supplier"), dict(self.kept)
        if supplier is not None and not any(
            name.casefold() == "supplier" or supplier.equals(values)
            for name, values in self.kept.items()
        ):
            columns["supplier"] = supplier
        return {name: each for name, each in columns.items() if name not in self.catalogue.keys}

    def _totals(self) -> dict[str, Any]:
        order, spend = self.table["order"].to_numpy(), self._column_total("order_value")
        expires = "expected_waste" in self._placed.columns
        return {
            "items": len(self.catalogue),
            "items_ordered": self._count_items(order > 0),
            "items_without_order": self._count_items(np.isnan(order)),
            "items_with_note": self._count_items((self.table["note"] != "").to_numpy()),
            "units": self._column_total("order"),
            "expected_profit": self._column_total("expected_profit"),
            "spend": spend and _without_noise(spend),
            "overall_fill_rate": self._placed.overall_fill_rate,
            "items_without_cost": self._count_items((order > 0) & np.isnan(self.limits.cost)),
            "items_getting_nothing": self._count_items(self._placed.notes.having("gets_nothing")),
            "items_to_review": self._count_items(self._review.rows),
            **({"expected_waste": self._column_total("expected_waste")} if expires else {}),
        }

    def _limit_totals(self) -> dict[str, Any]:
        totals = dict.fromkeys(("budget", "budget_used", "budget_value", "aim", "optimality_gap"))
        if not (settled := self._placed.settled):
            return totals
        limits, allocation = self.limits, settled.allocation
        aim = "cost" if self._column_total("expected_profit") is None else "profit"
        if limits.shared:
            used = np.sum(allocation.order * np.nan_to_num(limits.weight))
            totals |= {"budget": limits.budget, "budget_used": _without_noise(used)}
            if limits.fill_rate is None:
                totals["budget_value"] = float(allocation.multiplier)
                aim = aim if settled.rows.priced.any() else "units"
            else:
                aim = "spend"
        return totals | {"aim": aim, "optimality_gap": float(allocation.gap)}

    def _count_items(self, rows: Mask | Ints) -> int:
        return int(np.count_nonzero(np.bincount(self.items[rows])))

    def _column_total(self, name: str) -> float | None:
        known = name in self.table and self.table[name].notna().any()
        return float(self.table[name].sum()) if known else None

    def _review_table(self, rows: Ints) -> pd.DataFrame:
        why = [self._review.why(row) for row in rows.tolist()]
        return pd.DataFrame(
            {
                "review": self._review.rank[rows].astype(np.int64),
                "item": self.names_of(rows),
                "order": self._placed.columns["order"][rows],
                "at_stake": self._review.stake[rows],
                "code": [code for code, _ in why],
                "reason": [reason for _, reason in why],
            },
            index=rows,
        )


def _tidy_money(money: Floats) -> Floats:
    """3 × 0.1 is 0.3."""
    rounded = np.round(money, 8)
    return np.where(np.abs(rounded - money) <= 1e-15 * money, rounded, money)


def _without_noise(total: float) -> float:
    """A sum of many amounts is good to about thirteen digits."""
    return float(f"{total:.13g}")
