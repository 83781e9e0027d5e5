"""A catalogue with a warehouse: who supplies whom, and which terms hold at which level."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.schedule import CALENDAR_KEYS
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.errors import InputError, quoted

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
