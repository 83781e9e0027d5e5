"""Where each item comes from, a supplier or the warehouse, and which terms hold for it there.

A source is the rows of the price list that are valid on the day, for one item, supplier, lead time
and pack. Its terms come first, then the item's own row, and then its supplier's. With a warehouse,
only that has a source, and the stores get the terms of a transfer.
"""

import re
from collections.abc import Callable, Container
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunks
from newsvendor_cli.catalogue.item_settings import ItemSettings, first_known
from newsvendor_cli.catalogue.schedule import CALENDAR_KEYS
from newsvendor_cli.catalogue.single_offer import SingleOffer
from newsvendor_cli.catalogue.tables import some_items
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.errors import InputError, quoted

_TERMS = ["lead_time", "pack_size"]

_OF_ONE_PLACE = re.compile(
    r"initial_stock|on_order|(due|expires)_\d+|fixed_order|max_stock|max_cover|reorder_point"
    r"|order_up_to|uplift|prior_mean|prior_sd"
)
_NOT_FOR_STORES = ("holding_cost", "holding_rate", "blocked")
_IF_EVERY_STORE_IS = ("blocked", "discontinued")
_OF_PURCHASES = (
    *("lead_time", "lead_time_sd", "review_period", "pack_size", "min_order", "fixed_cost"),
    "supplier_minimum",
)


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
    `min_order` at which the list begins. An item that names an active supplier keeps it, and takes
    the prices of that one or of none. One that the list lacks has a row of blanks.
    """
    everyone = pd.DataFrame({"item": range(len(catalogue)), "supplier": catalogue.suppliers})
    if (prices := catalogue.price_list) is None:
        blanks = dict.fromkeys([*_TERMS, "cost", "min_order"], np.nan)
        return everyone.assign(**blanks), PriceBreaks(), []
    today, named = catalogue.history.last + 1, catalogue.suppliers.to_numpy()[prices["item"]]
    rows = prices.assign(supplier=prices["supplier"].where(prices["supplier"] != "", named))
    offered = (named == "") | (rows["supplier"] == named)
    if (terms := catalogue.supplier_terms) is not None and "blocked" in terms:
        leaves = np.isin(named, terms.index[terms["blocked"] == 1])
        offered ^= leaves & (~offered).groupby(rows["item"]).transform("any")
    rows = rows[offered & ~(rows["valid_from"] > today) & ~(rows["valid_to"] < today)]
    key, rows = ["item", "supplier", *_TERMS], rows.fillna({"min_quantity": 0})
    rows = rows.sort_values(["item", "min_quantity", "valid_from"], na_position="first")
    # A break need not repeat the terms of the rows before it.
    rows[_TERMS] = rows.groupby(["item", "supplier"])[_TERMS].ffill()
    rows = _latest(rows).drop_duplicates([*key, "min_quantity"], keep="last")

    # Below the list's first quantity, an item of that supplier costs what its own row says.
    firsts = rows.drop_duplicates(key)
    own = catalogue.columns.get("cost", np.full(len(catalogue), np.nan))[firsts["item"]]
    its = catalogue.suppliers.to_numpy()[firsts["item"]]
    has_no_base = firsts.groupby("item")["min_quantity"].transform("min") > 1
    is_its = (firsts["supplier"] == its) | ((its == "") & has_no_base)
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
    if (ended := everyone["item"].isin(np.intersect1d(lacking["item"], prices["item"]))).any():
        warnings.append(
            "The price list has no row that holds today, at the item's supplier, for "
            f"{some_items(catalogue.keys, ended.to_numpy())}. The item's own cost is used."
        )
    return table, PriceBreaks(quantity, share), warnings


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """A new price for a supplier's least quantity ends the earlier ones, and their breaks."""
    lists, least = [rows["item"], rows["supplier"]], rows["min_quantity"].clip(1)
    is_first = least == least.groupby(lists).transform("min")
    undated = rows["valid_from"].isna()  # such a break goes with an undated price, or else with any
    since = rows["valid_from"].mask(
        undated & (undated & is_first).groupby(lists).transform("any"), -np.inf
    )
    return rows[~(since < since.where(is_first).groupby(lists).transform("max"))]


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
    value = offer.net_value(offer.own)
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
    tier = terms.usual_tier(forecast.demand, terms.max_stock)
    if not from_today:
        return tier.cost_a_period
    wait = np.where(terms.due, inventory.lead_time, inventory.horizon)
    before = forecast.window(0 * wait, np.where(wait > 0, wait, inventory.horizon))
    supply = np.maximum(terms.stock.for_each(len(wait)).supply(wait), 0)
    short = np.nan_to_num(before.mean - supply + before.at(supply).leftover) * (wait > 0)
    each = np.nan_to_num(inventory.shortage_cost) * np.where(inventory.backorders, wait / 2, 1)
    return tier.cost_a_period + short * each / inventory.review_period


def network_of(catalogue: Catalogue) -> Network | None:
    """Return who supplies whom, as yet with no transfer times; None if there is no warehouse."""
    if catalogue.warehouse is None:
        return None
    keys, (place, name) = catalogue.keys, catalogue.warehouse
    buys = (keys[place] == name).to_numpy(bool)
    if buys.all():
        raise InputError(f"{quoted(name)} is the only place, and has no stores. Remove warehouse.")
    product = keys.groupby([*keys.columns.drop(place)]).ngroup().to_numpy()
    sells = ~buys
    sells[: len(catalogue.history.keys)] |= (catalogue.history.panel.sales > 0).any(axis=1)
    draw = pd.util.hash_pandas_object(keys, index=False).to_numpy() / 2.0**64
    return Network(name, place, product, buys, sells, np.zeros(len(keys)), draw)


def across_levels(catalogue: Catalogue, network: Network, flags: Container[str]) -> Catalogue:
    """Let what is said of a product at one level hold at the other, unless that has its own figure.

    Only the warehouse's rows keep a supplier, a calendar and a price list.
    """
    buys, group, columns = network.buys, network.group, dict(catalogue.columns)
    for key, own in catalogue.columns.items():
        if _OF_ONE_PLACE.fullmatch(key):
            continue
        stores = network.largest(np.where(buys, np.nan, own))
        if key in flags or key in _IF_EVERY_STORE_IS:
            differ = np.isnan(own) | ((own == 0) & (key in _IF_EVERY_STORE_IS))
            stores = np.where(network.any(differ & ~buys), np.nan, stores)
        if key == "holding_cost" and "holding_rate" in columns:
            stores = np.where(np.isnan(columns["holding_rate"][network.buyers]), stores, np.nan)
        warehouse = np.nan if key in _NOT_FOR_STORES else own[network.warehouse]
        columns[key] = np.where(np.isnan(own), np.where(buys, stores[group], warehouse), own)

    labels, prices = dict(catalogue.labels), catalogue.price_list
    for key in labels.keys() & {"supplier", *CALENDAR_KEYS}:
        stated = labels[key].where(labels[key] != "")
        labels[key] = stated.fillna(stated.groupby(group).transform("first")).where(buys).fillna("")
    if prices is not None:
        prices = prices.assign(item=network.warehouse[prices["item"]]).drop_duplicates()
    return replace(catalogue, columns=columns, labels=labels, price_list=prices)


def unused_in_stores(catalogue: Catalogue, network: Network) -> list[str]:
    """Name the terms of a purchase that some store's row states otherwise than its warehouse's."""
    columns, warehouse = catalogue.columns, network.warehouse
    return [
        f"{key} is for the warehouse's purchases, so a store's own is not used. Stores have "
        "transfer_time and transfer_pack."
        for key in _OF_PURCHASES
        if key in columns and not np.array_equal(columns[key], columns[key][warehouse], True)
    ]


def with_transfers(items: ItemSettings, network: Network) -> tuple[ItemSettings, Network]:
    """Give the stores the terms of a transfer in place of those of a purchase.

    A purchase that has no pack of its own comes in the stores' packs.
    """
    buys, pack = network.buys, items.stated("transfer_pack")
    time = np.ceil(items.value("transfer_time")) * ~buys
    if (items.value("shelf_life") <= time).any():
        raise InputError(
            "A shelf_life counts from the delivery to the warehouse, and one is no longer than the "
            "transfer_time, so nothing could be sold. Correct one of the two."
        )
    own: dict[str, Floats | float] = dict.fromkeys(_OF_PURCHASES, 0)
    own |= {"lead_time": time, "pack_size": pack, "review_period": 1}
    columns = {key: np.where(buys, items.stated(key), value) for key, value in own.items()}
    columns["pack_size"] = np.where(np.isnan(columns["pack_size"]), pack, columns["pack_size"])
    items = replace(
        items,
        columns={**items.columns, **columns},
        flags={key: value for key, value in items.flags.items() if key not in own},
        texts={key: pd.Series(np.where(buys, each, "")) for key, each in items.texts.items()},
    )
    return items, replace(network, transfer_time=time)
