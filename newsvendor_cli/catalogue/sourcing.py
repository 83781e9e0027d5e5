"""Where each item is bought: the price list and the table of suppliers, as the items' own terms.

A source is the rows of the price list that are valid on the day, for one item, supplier, lead time
and pack. Its terms come first, then the item's own row, and then its supplier's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunks
from newsvendor_cli.catalogue.single_offer import SingleOffer
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.catalogue.warehouse import network_of
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.long_run import usual_tier
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.errors import counted, quoted

_TERMS = ["lead_time", "pack_size"]


class Sources(NamedTuple):
    """Every item has at least one. One that the price list lacks has its own row's terms alone."""

    table: pd.DataFrame
    """By source, in the order of the items: `item`, `supplier`, `lead_time`, `pack_size`, the list
    price `cost`, and the `min_order` at which the list begins."""
    breaks: PriceBreaks
    warnings: list[str]

    @classmethod
    def of(cls, catalogue: Catalogue) -> "Sources":
        """An item that names its supplier keeps it, and takes the rows of that one or of none."""
        everyone = pd.DataFrame({"item": range(len(catalogue)), "supplier": catalogue.suppliers})
        if (prices := catalogue.price_list) is None:
            blanks = dict.fromkeys([*_TERMS, "cost", "min_order"], np.nan)
            return cls(everyone.assign(**blanks), PriceBreaks(), [])
        today, named = catalogue.history.last + 1, catalogue.suppliers.to_numpy()[prices["item"]]
        rows = prices.assign(supplier=prices["supplier"].where(prices["supplier"] != "", named))
        rows = rows[
            ~(rows["valid_from"] > today)
            & ~(rows["valid_to"] < today)
            & ((named == "") | (rows["supplier"] == named))
        ]
        # A break need not repeat the terms of the rows before it.
        rows = rows.fillna({"min_quantity": 0}).sort_values(
            ["item", "min_quantity", "valid_from"], na_position="first"
        )
        rows[_TERMS] = rows.groupby(["item", "supplier"])[_TERMS].ffill()
        rows = rows.drop_duplicates(["item", "supplier", *_TERMS, "min_quantity"], keep="last")
        lacking = everyone[~everyone["item"].isin(rows["item"])]
        rows = pd.concat([rows, lacking.assign(min_quantity=0)]).sort_values("item", kind="stable")

        # Below the list's first quantity, an item of that supplier costs what its own row says.
        key = ["item", "supplier", *_TERMS]
        firsts = rows.drop_duplicates(key)
        own = catalogue.columns.get("cost", np.full(len(catalogue), np.nan))[firsts["item"]]
        is_its = firsts["supplier"] == catalogue.suppliers.to_numpy()[firsts["item"]]
        below = firsts.assign(cost=own)[
            is_its & (firsts["min_quantity"] > 1) & (own > firsts["cost"])
        ]
        rows = pd.concat([below.assign(min_quantity=0), rows]).sort_values("item", kind="stable")

        groups = rows.groupby(key, sort=False, dropna=False)
        source, tier = groups.ngroup().to_numpy(), groups.cumcount().to_numpy()
        table = rows[tier == 0].reset_index(drop=True)
        quantity = np.full((len(table), tier.max() + 1), np.inf)
        share, list_price = np.ones_like(quantity), table["cost"].to_numpy()[source]
        quantity[source, tier] = rows["min_quantity"] * (tier > 0)
        share[source, tier] = (rows["cost"] / np.where(list_price > 0, list_price, np.nan)).fillna(
            1
        )
        table["min_order"] = table["min_quantity"].where(table["min_quantity"] > 1)

        ended, warnings = lacking["item"][lacking["item"].isin(prices["item"])], []
        if len(ended):
            example = quoted(",".join(catalogue.keys.iloc[ended.iloc[0]]))
            warnings.append(
                f"The price list has no row that holds today, at the item's supplier, for "
                f"{counted(len(ended), 'item')} that it lists, such as {example}. The item's own "
                "cost is used."
            )
        return cls(table, PriceBreaks(quantity, share), warnings)

    @property
    def contested(self) -> Ints:
        """The sources of the items that have several."""
        return np.flatnonzero(self.table["item"].duplicated(keep=False))

    def terms(self, catalogue: Catalogue, sources: Ints) -> Catalogue:
        """Return the catalogue with a row of item columns for each of these sources."""
        table = self.table.iloc[sources].reset_index(drop=True)
        item, supplier = table["item"].to_numpy(), table["supplier"]
        columns = {key: values[item] for key, values in catalogue.columns.items()}
        labels = {
            key: each.iloc[item].reset_index(drop=True) for key, each in catalogue.labels.items()
        }
        if (supplier != "").any():
            labels["supplier"] = supplier

        for key, listed in table[[*_TERMS, "cost"]].dropna(axis=1, how="all").items():
            columns[key] = _filled(listed.to_numpy(float), columns.get(key, np.nan))
        if known := catalogue.supplier_terms:
            place = known.names.get_indexer(supplier)
            for key, values in known.columns.items():
                columns[key] = _filled(columns.get(key, np.nan), np.append(values, np.nan)[place])
            for key, texts in known.labels.items():
                theirs = pd.Series(np.append(texts.to_numpy(), "")[place])
                labels[key] = (
                    labels[key].where(labels[key] != "", theirs) if key in labels else theirs
                )
        if table["min_order"].notna().any():
            columns["min_order"] = np.fmax(
                columns.get("min_order", np.nan), table["min_order"].to_numpy()
            )
        named = (catalogue.suppliers != "").any()
        by_supplier = {
            name: supplier
            for name, texts in catalogue.attributes.items()
            if "supplier" in (name.casefold(), texts.name)
            or (named and texts.equals(catalogue.suppliers))
        }
        return replace(
            catalogue,
            columns=columns,
            labels=labels,
            attributes={**catalogue.attributes, **by_supplier},
            breaks=self.breaks.rows(sources),
            warnings=(*catalogue.warnings, *self.warnings),
        )


def _filled(first: Floats | float, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(first), otherwise, first)


def costs_in_all(
    catalogue: Catalogue, model: Model, terms: ItemTerms, items: Ints, known_after: int | None
) -> Floats:
    """Return what each source would cost in all, or NaN. `terms` and `items` are by source."""
    seen, panel = np.arange(len(catalogue)), catalogue.panel(model)
    if known_after is not None:
        seen, panel = catalogue.past(model, known_after)
    new = catalogue.new if known_after is None else 0
    if network := network_of(catalogue):  # a warehouse buys for its stores, and counts their stock
        (seen, panel), new = network.totals(seen, panel), 0
        stock = np.nan_to_num(catalogue.columns.get("initial_stock", np.zeros(len(catalogue))))
        in_stores = network.total(stock, ~network.buys)[network.group[items]]
        terms = replace(terms, stock=replace(terms.stock, on_hand=terms.stock.on_hand + in_stores))
    horizon, costs = np.broadcast_to(terms.horizon, len(items)), np.full(len(items), np.nan)
    start = terms.start + (catalogue.lag if known_after is None else 0)
    panel, known = ready(panel, start + horizon), np.flatnonzero(np.isin(items, seen))
    fitted = Forecasts(model, panel, np.ones(1), new).model
    for part in chunks(model, len(known), panel.periods):
        rows = known[part]
        its_panel = panel.rows(np.searchsorted(seen, items[rows]))
        forecast = fitted.predict(its_panel, horizon[rows], start)
        its_terms = terms.rows(rows)
        if terms.carries_over:
            costs[rows] = _cost_a_period(its_terms, forecast, from_today=known_after is None)
        else:
            costs[rows] = _cost_of_one_order(replace(its_terms, each_period=False), forecast)
    return costs


def _cost_of_one_order(terms: ItemTerms, forecast: Forecast) -> Floats:
    """Return minus the profit or, where a service level decides, what is paid."""
    offer = SingleOffer(terms, forecast)
    paid = terms.cost * terms.breaks.paid(offer.own)
    value = offer.weighed(offer.own) + offer.discount(offer.own)
    # Profit values the stock on hand at the source's cost, which is no cost of choosing it.
    cost = np.where(np.isnan(value), paid, -value - terms.cost * offer.usable)
    return np.where(terms.due, cost, np.nan)


def _cost_a_period(terms: ItemTerms, forecast: Forecast, *, from_today: bool) -> Floats:
    """Return the long-run cost. `from_today`, add that of being short until the first delivery,
    spread over one review period. A source that takes no order today has that much longer to wait.
    """
    assert terms.inventory
    assert forecast.window
    inventory = terms.inventory.for_each(len(forecast.demand.mean))
    tier = usual_tier(
        forecast.demand,
        inventory,
        terms.cost,
        terms.breaks,
        terms.stock.shelf_life,
        terms.year,
        terms.max_stock,
    )
    if not from_today:
        return tier.cost_a_period
    wait = np.where(terms.due, inventory.lead_time, inventory.horizon)
    before = forecast.window(0 * wait, np.where(wait > 0, wait, inventory.horizon))
    supply = np.maximum(terms.stock.for_each(len(wait)).supply(wait), 0)
    short = np.nan_to_num(before.mean - supply + before.at(supply).leftover) * (wait > 0)
    each = np.nan_to_num(inventory.shortage_cost) * np.where(inventory.backorders, wait / 2, 1)
    return tier.cost_a_period + short * each / inventory.review_period
