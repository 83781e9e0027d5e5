"""Where each item is bought: the price list and the table of suppliers, as the items' own terms.

A source is the rows of the price list that are valid on the day, for one item, supplier, lead time
and pack. Its terms come first, then the item's own row, and then its supplier's.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunks
from newsvendor_cli.catalogue.item_settings import first_known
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


def with_sources(
    catalogue: Catalogue,
    model: Model,
    terms_of: Callable[[Catalogue], ItemTerms],
    known_after: int | None = None,
) -> Catalogue:
    """Give each item the terms of the source that costs it least in all.

    A replay chooses once, from the sales that were `known_after` so many periods.
    """
    if catalogue.price_list is None and catalogue.supplier_terms is None:
        return catalogue
    sources, breaks, warnings = _sources(catalogue)
    rivals, fitted = sources[sources["item"].duplicated(keep=False)], None
    if len(rivals):
        terms, items = terms_of(_bought_from(catalogue, rivals, breaks)), rivals["item"].to_numpy()
        in_all, fitted = _costs_in_all(catalogue, model, terms, items, known_after)
        rivals = rivals.assign(in_all=in_all).sort_values(["item", "in_all", "cost", "lead_time"])
        sources = sources.drop(rivals.index[rivals["item"].duplicated()])
    chosen = _bought_from(catalogue, sources, breaks).warned(*warnings)
    # That fit serves the order too, unless it was of other sales, or the suppliers make the groups.
    regrouped = any(chosen.attributes[by] is not catalogue.attributes[by] for by in chosen.groups)
    serves = known_after is None and not (catalogue.warehouse or regrouped)
    return replace(chosen, rivals=rivals, fitted=fitted if serves else None)


def _sources(catalogue: Catalogue) -> tuple[pd.DataFrame, PriceBreaks, list[str]]:
    """Return a row for each source, in the order of the items; their breaks; and warnings.

    A row has `item`, `supplier`, `lead_time`, `pack_size`, the list price `cost`, and the
    `min_order` at which the list begins. An item that names its supplier keeps it, and takes the
    prices of that one or of none. One that the list lacks has a row of blanks.
    """
    everyone = pd.DataFrame({"item": range(len(catalogue)), "supplier": catalogue.suppliers})
    if (prices := catalogue.price_list) is None:
        blanks = dict.fromkeys([*_TERMS, "cost", "min_order"], np.nan)
        return everyone.assign(**blanks), PriceBreaks(), []
    today, named = catalogue.history.last + 1, catalogue.suppliers.to_numpy()[prices["item"]]
    rows = prices.assign(supplier=prices["supplier"].where(prices["supplier"] != "", named))
    rows = rows[
        ~(rows["valid_from"] > today)
        & ~(rows["valid_to"] < today)
        & ((named == "") | (rows["supplier"] == named))
    ]
    key, rows = ["item", "supplier", *_TERMS], rows.fillna({"min_quantity": 0})
    rows = rows.sort_values(["item", "min_quantity", "valid_from"], na_position="first")
    # A break need not repeat the terms of the rows before it.
    rows[_TERMS] = rows.groupby(["item", "supplier"])[_TERMS].ffill()
    rows = rows.drop_duplicates([*key, "min_quantity"], keep="last")

    # Below the list's first quantity, an item of that supplier costs what its own row says.
    firsts = rows.drop_duplicates(key)
    own = catalogue.columns.get("cost", np.full(len(catalogue), np.nan))[firsts["item"]]
    is_its = firsts["supplier"] == catalogue.suppliers.to_numpy()[firsts["item"]]
    below = firsts.assign(cost=own)[is_its & (firsts["min_quantity"] > 1) & (own > firsts["cost"])]
    lacking = everyone[~everyone["item"].isin(rows["item"])]
    rows = pd.concat([below.assign(min_quantity=0), rows, lacking.assign(min_quantity=0)])
    rows = rows.sort_values("item", kind="stable")

    groups = rows.groupby(key, sort=False, dropna=False)
    source, tier = groups.ngroup().to_numpy(), groups.cumcount().to_numpy()
    table = rows[tier == 0].reset_index(drop=True)
    table["min_order"] = table["min_quantity"].where(table["min_quantity"] > 1)
    quantity = np.full((len(table), tier.max() + 1), np.inf)
    share, list_price = np.ones_like(quantity), table["cost"].where(table["cost"] > 0).to_numpy()
    quantity[source, tier] = rows["min_quantity"] * (tier > 0)
    share[source, tier] = (rows["cost"] / list_price[source]).fillna(1)

    warnings = []
    if (ended := np.intersect1d(lacking["item"], prices["item"])).size:
        example = quoted(",".join(catalogue.keys.iloc[ended[0]]))
        warnings.append(
            f"The price list has no row that holds today, at the item's supplier, for "
            f"{counted(len(ended), 'item')} that it lists, such as {example}. The item's own "
            "cost is used."
        )
    return table, PriceBreaks(quantity, share), warnings


def _bought_from(catalogue: Catalogue, sources: pd.DataFrame, breaks: PriceBreaks) -> Catalogue:
    """Return the catalogue with a row of item columns for each of these sources."""
    item, supplier = sources["item"].to_numpy(), sources["supplier"].reset_index(drop=True)
    columns = {key: values[item] for key, values in catalogue.columns.items()}
    labels = {key: each.iloc[item].reset_index(drop=True) for key, each in catalogue.labels.items()}
    if (supplier != "").any():
        labels["supplier"] = supplier

    for key, listed in sources[[*_TERMS, "cost"]].dropna(axis=1, how="all").items():
        columns[key] = first_known(listed.to_numpy(float), columns.get(key, np.nan))
    if catalogue.supplier_terms is not None:
        theirs = catalogue.supplier_terms.reindex(supplier).reset_index(drop=True)
        for key, numbers in theirs.select_dtypes("number").items():
            columns[key] = first_known(columns.get(key, np.nan), numbers.to_numpy())
        for key, texts in theirs.select_dtypes(exclude="number").fillna("").items():
            labels[key] = labels[key].where(labels[key] != "", texts) if key in labels else texts
    if not np.isnan(least := sources["min_order"].to_numpy()).all():
        columns["min_order"] = np.fmax(columns.get("min_order", np.nan), least)

    attributes, named = dict(catalogue.attributes), catalogue.suppliers
    for name, kept in catalogue.attributes.items():  # any that shows the supplier shows the new one
        if "supplier" in (name.casefold(), kept.name) or (kept.equals(named) and any(named)):
            attributes[name] = supplier
    breaks = breaks.rows(sources.index.to_numpy())
    return replace(catalogue, columns=columns, labels=labels, attributes=attributes, breaks=breaks)


def _costs_in_all(
    catalogue: Catalogue, model: Model, terms: ItemTerms, items: Ints, known_after: int | None
) -> tuple[Floats, Model]:
    """Return each source's cost in all or NaN, and the fit. `terms` and `items` are by source."""
    if known_after is None:
        seen, panel = np.arange(len(catalogue)), catalogue.panel(model)
        new, start = catalogue.new, terms.start + catalogue.lag
    else:
        (seen, panel), new, start = catalogue.past(model, known_after), 0, 0
    if network := network_of(catalogue):  # a warehouse buys for its stores, and counts their stock
        (seen, panel), new = network.totals(seen, panel), 0
        stock = np.nan_to_num(catalogue.columns.get("initial_stock", np.zeros(len(catalogue))))
        in_stores = network.total(stock, ~network.buys)[network.group[items]]
        terms = replace(terms, stock=replace(terms.stock, on_hand=terms.stock.on_hand + in_stores))
    horizon, costs = np.broadcast_to(terms.horizon, len(items)), np.full(len(items), np.nan)
    panel, known = ready(panel, start + horizon), np.flatnonzero(np.isin(items, seen))
    fitted = Forecasts(model, panel, np.ones(1), new).model
    for part in chunks(model, len(known), panel.periods):
        rows = known[part]
        its_panel = panel.rows(np.searchsorted(seen, items[rows]))
        forecast = fitted.predict(its_panel, horizon[rows], start)
        if terms.carries_over:
            costs[rows] = _cost_a_period(terms.rows(rows), forecast, from_today=known_after is None)
        else:
            costs[rows] = _cost_of_one_order(terms.rows(rows), forecast)
    return costs, fitted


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
    life, prices = terms.stock.shelf_life, (terms.cost, terms.breaks)
    tier = usual_tier(forecast.demand, inventory, *prices, life, terms.year, terms.max_stock)
    if not from_today:
        return tier.cost_a_period
    wait = np.where(terms.due, inventory.lead_time, inventory.horizon)
    before = forecast.window(0 * wait, np.where(wait > 0, wait, inventory.horizon))
    supply = np.maximum(terms.stock.for_each(len(wait)).supply(wait), 0)
    short = np.nan_to_num(before.mean - supply + before.at(supply).leftover) * (wait > 0)
    each = np.nan_to_num(inventory.shortage_cost) * np.where(inventory.backorders, wait / 2, 1)
    return tier.cost_a_period + short * each / inventory.review_period
