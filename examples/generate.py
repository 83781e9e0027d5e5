"""Write the made-up files of this folder: `python examples/generate.py`."""

from pathlib import Path

import numpy as np
import pandas as pd
from sampler import ice_cream

HERE = Path(__file__).parent
WEEKS = pd.date_range("2025-01-06", periods=52, freq="7D")
ITEMS = {  # weekly mean, its yearly growth, negative binomial shape, first week
    "mug": (24, 0.0, 8, 0),
    "teapot": (3, 0.0, 3, 0),
    "filter papers": (60, 0.5, 20, 0),
    "grinder": (0.6, 0.0, 2, 0),
    "travel cup": (30, -1.2, 6, 0),
    "gift box": (8, 0.0, 0.6, 0),
    "milk jug": (5, 0.3, 4, 0),
    "tamper": (1.5, -0.5, 2, 0),
    "descaler": (12, 0.0, 5, 0),
    "scales": (2, 0.8, 3, 0),
    "cold brew kit": (14, 0.0, 5, 30),
    "kettle": (4, 0.0, 4, 47),
}


def sales(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for week, start in enumerate(WEEKS):
        for item, (mean, growth, shape, launch) in ITEMS.items():
            level = mean * np.exp(growth * week / len(WEEKS))
            if week >= launch:
                rows.append((start, item, rng.negative_binomial(shape, shape / (shape + level))))
    return pd.DataFrame(rows, columns=["week", "item", "units"])


def bakery(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Daily sales up to Palm Sunday, and the promotions. It shuts on Good Friday."""
    days = pd.date_range("2023-03-06", "2026-04-05")
    easter = pd.to_datetime(["2023-04-09", "2024-03-31", "2025-04-20", "2026-04-05"])
    factor = pd.Series(np.array([0.8, 0.85, 0.9, 0.95, 1.2, 1.6, 0.7])[days.day_of_week], days)
    for shift, effect in {-3: 1.7, -2: 0, -1: 1.4, 1: 0}.items():
        factor[days.isin(easter + pd.Timedelta(days=shift))] *= effect
    factor[days.strftime("%m-%d").isin(["12-25", "12-26", "01-01"])] = 0
    means = {"rolls": 140, "rye loaf": 32, "croissant": 48, "pretzel": 60, "plum cake": 9}
    sold, offers = pd.DataFrame(index=days.rename("date")), []
    for item, mean in means.items():
        weeks = rng.random(len(days) // 7) < 0.1
        weeks[-1] = item == "croissant"
        offer = np.repeat(weeks, 7)
        sold[item] = rng.poisson(
            mean * factor * (1 + 0.5 * offer) * rng.gamma(90, 1 / 90, len(days))
        )
        offers.append(pd.DataFrame({"date": days[offer], "item": item, "promo": 1}))
    return {
        "bakery": sold.iloc[:-7].reset_index(),
        "promotions": pd.concat(offers).sort_values("date", kind="stable"),
    }


def wholesaler(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """A year of invoice lines, the product list, and the orders of a buyer who keeps four weeks."""
    ranges = {
        "Alder Paper": (1, 400, ["A4 paper", "Envelopes", "Labels", "Notebooks", "Folders"]),
        "Birch Ink": (2, 600, ["Black toner", "Colour toner", "Pens", "Markers"]),
        "Cedar Clean": (2, 250, ["Hand soap", "Paper towels", "Bin bags"]),
    }
    rows = [
        (name, supplier, *terms) for supplier, (*terms, names) in ranges.items() for name in names
    ]
    products = pd.DataFrame(
        rows, columns=["description", "supplier", "lead_time", "supplier_minimum"]
    )
    count = len(products)
    products.insert(0, "sku", [f"{100 + 7 * i:05d}" for i in range(count)])
    products["unit_cost"] = [3.2, 4.5, 6, 1.4, 0.9, 38, 54, 0.6, 1.1, 2.3, 7.5, 3.8]
    products["price"] = (products["unit_cost"] * rng.uniform(1.4, 1.9, count)).round(2)
    products["case_pack"] = [10, 5, 5, 20, 25, 1, 1, 50, 12, 6, 4, 10]
    days = pd.bdate_range("2025-01-06", "2026-01-02")
    clients, size = rng.uniform(0.25, 1.1, count), np.maximum(products["case_pack"] / 2, 2)
    growth = np.exp(np.outer(np.linspace(-0.5, 0.5, len(days)), rng.normal(0, 0.6, count)))
    day, item = np.divmod(
        np.repeat(np.arange(growth.size), rng.poisson(clients * growth).ravel()), count
    )
    units = rng.geometric(1 / size[item])
    lines = pd.DataFrame(
        {
            "Invoice": 5000 + np.arange(len(day)),
            "Date": days[day],
            "SKU": products["sku"].to_numpy()[item],
            "Quantity": units,
            "Status": np.where(rng.random(len(day)) < 0.03, "Cancelled", "Paid"),
        }
    )
    weekly = np.zeros((52, count))
    np.add.at(weekly, (day // 5, item), units * (lines["Status"] == "Paid"))
    opening = products.assign(on_hand=np.ceil(3 * weekly[26:39].mean(axis=0)).astype(int))
    stock, due, bought = opening["on_hand"].to_numpy(float), np.zeros((55, count)), []
    for week in range(39, 52):
        lacking = 4 * weekly[week - 4 : week].mean(axis=0) - stock - due[week:].sum(axis=0)
        order = (
            np.ceil(np.maximum(lacking, 0) / products["case_pack"]) * products["case_pack"]
        ).astype(int)
        due[week + products["lead_time"], np.arange(count)] += order
        stock = stock + due[week] - weekly[week]
        # Every invoiced unit was there, so what the shelf lacks was in the opening stock.
        opening["on_hand"] += np.maximum(-stock, 0).astype(int)
        stock = np.maximum(stock, 0)
        bought.append(
            pd.DataFrame({"date": WEEKS[week], "sku": products["sku"], "quantity": order})
        )
    today = {"on_hand": stock, "due_1": due[52], "due_2": due[53]}
    current = products.assign(**{key: units.astype(int) for key, units in today.items()})
    return {
        "invoices": lines,
        "products": current,
        "item_list": item_list(current),
        "purchase_lines": purchase_lines(current),
        "vendors": vendors(),
        "vendor_prices": vendor_prices(current),
        "products_october": opening,
        "purchases": pd.concat(bought).query("quantity > 0"),
    }


def item_list(products: pd.DataFrame) -> pd.DataFrame:
    """The products and their stock as an ERP system exports them, with a row for each location."""
    in_shop = products["on_hand"] // 4
    promised = np.where(products.index % 3 == 0, products["case_pack"], 0)
    places = {"MAIN": (products["on_hand"] - in_shop + promised, promised), "SHOP": (in_shop, 0)}
    tables = [
        pd.DataFrame(
            {
                "No.": products["sku"],
                "Description": products["description"],
                "Location Code": place,
                "Inventory": on_hand,
                "Qty. on Sales Order": reserved,
                "Base Unit of Measure": "PCS",
                "Unit Cost": products["unit_cost"],
                "Unit Price": products["price"],
                "Vendor Name": products["supplier"],
                "Minimum Order Value": products["supplier_minimum"],
                "Lead Time Calculation": (7 * products["lead_time"]).astype(str) + "D",
                "Order Multiple": products["case_pack"],
                "Safety Stock Quantity": products["case_pack"],
                "Blocked": np.where(products["description"] == "Folders", "Yes", "No"),
            }
        )
        for place, (on_hand, reserved) in places.items()
    ]
    return pd.concat(tables).sort_values("No.", kind="stable")


def purchase_lines(products: pd.DataFrame) -> pd.DataFrame:
    """The same system's open order lines. The first is late, and has come in part."""
    lines = products.melt(
        ["sku", "supplier", "lead_time"], ["due_1", "due_2"], "due", "units"
    ).query("units > 0")
    weeks = lines["due"].str[-1].astype(int)
    is_late = np.arange(len(lines)) == 0
    expected = WEEKS[-1] + pd.to_timedelta(7 * (weeks - is_late), "D")
    received = np.where(is_late, 20, 0)
    placed = expected - pd.to_timedelta(7 * lines["lead_time"], "D")
    return pd.DataFrame(
        {
            "Document No.": [f"PO-{310 + n}" for n in lines.groupby([placed, "supplier"]).ngroup()],
            "Buy-from Vendor Name": lines["supplier"],
            "Order Date": placed,
            "No.": lines["sku"],
            "Quantity": lines["units"] + received,
            "Quantity Received": received,
            "Expected Receipt Date": expected,
        }
    ).sort_values("Document No.", kind="stable")


def vendors() -> pd.DataFrame:
    """The buyer's own table of when each supplier takes orders and delivers."""
    names = ["No.", "Name", "Address", "City", "Order days", "Delivery days"]
    names += ["Order every (weeks)", "Next order", "Closed"]
    rows = [
        ("V10", "Alder Paper", "4 Mill Lane", "Northfield", "Monday", "Wednesday", 1, "", ""),
        ("V20", "Birch Ink", "18 Canal Road", "Eastwick", "Monday", "", 2, "2026-01-05", ""),
        (
            "V30",
            "Cedar Clean",
            "2 Quay Street",
            "Westport",
            "",
            "",
            1,
            "",
            "2026-01-12 to 2026-01-18",
        ),
    ]
    return pd.DataFrame(rows, columns=names)


def vendor_prices(products: pd.DataFrame) -> pd.DataFrame:
    """The ERP system's purchase prices: three products have breaks, and one a rise to come."""
    rows = [  # the product, its supplier's number, the least quantity, the cost, and its first day
        ("A4 paper", "V10", 1, 3.2, "2025-01-01"), ("A4 paper", "V10", 100, 2.95, "2025-01-01"),
        ("Black toner", "V20", 1, 38, "2025-01-01"), ("Black toner", "V20", 24, 35, "2025-01-01"),
        ("Pens", "V20", 1, 0.6, "2025-01-01"), ("Pens", "V20", 2000, 0.58, "2025-01-01"),
        ("Hand soap", "V30", 1, 2.3, "2025-01-01"), ("Hand soap", "V30", 1, 2.45, "2026-01-19"),
    ]  # fmt: skip
    names = ["Item No.", "Vendor No.", "Minimum Quantity", "Direct Unit Cost", "Starting Date"]
    prices = pd.DataFrame(rows, columns=names)
    codes = prices["Item No."].map(products.set_index("description")["sku"])
    return prices.assign(**{"Item No.": codes, "Currency Code": "GBP"})


def spares(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Five years of lumpy monthly use. Cheap parts go in larger lots."""
    count, months = 80, pd.period_range("2021-01", periods=60, freq="M").astype(str)
    price = np.round(rng.lognormal(3.5, 1.4, count), 2)
    lot = np.maximum(rng.lognormal(0.8, 0.6, count) * (price / 33) ** -0.4, 1)[:, None]
    used = (rng.random((count, 60)) < rng.beta(2, 6, (count, 1))) * rng.geometric(
        1 / lot, (count, 60)
    )
    kinds = rng.choice(["Bearing", "Seal", "Filter", "Valve", "Relay", "Hose", "Pump"], count)
    parts = pd.DataFrame(
        {
            "Part no": [f"P-{1001 + i}" for i in range(count)],
            "Description": kinds,
            "Price (£)": price,
        }
    )
    return {"spares": parts.join(pd.DataFrame(used, columns=months))}


def garden(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Three years by week, up to January."""
    weeks = pd.date_range("2023-01-02", periods=160, freq="7D", name="week")
    seasons = {  # the week of the peak, its width in weeks, and the weekly mean at the peak
        "parasol": (27, 6, 40), "deck chair": (26, 7, 65), "paddling pool": (29, 4, 30),
        "hose": (24, 10, 22), "gloves": (18, 30, 15), "bird seed": (1, 12, 50),
    }  # fmt: skip
    sold = pd.DataFrame(index=weeks)
    for item, (peak, width, mean) in seasons.items():
        away = (weeks.day_of_year / 7 - peak + 26) % 52 - 26
        level = mean * np.exp(-((away / width) ** 2) / 2) * rng.gamma(30, 1 / 30, len(weeks))
        sold[item] = rng.poisson(level)
    return {"garden": sold.reset_index()}


def grocer(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Half a year of a fresh counter's daily sales, its products, and the lots on Sunday night."""
    days = pd.date_range("2025-09-01", periods=182, name="date")
    columns = ["supplier", "price", "cost", "shelf_life", "lead_time", "pack_size"]
    goods = {  # the daily mean, the share who take the freshest, and then those columns
        "milk": (38, 0.5, "Dale Dairy", 1.3, 0.9, "6d", "1d", 6),
        "yoghurt": (11, 0.3, "Dale Dairy", 0.9, 0.5, "14d", "1d", 12),
        "strawberries": (16, 0.5, "Green Farm", 3.5, 2.1, "3d", "1d", 4),
        "salad": (9, 0.3, "Green Farm", 1.8, 0.9, "4d", "1d", 1),
        "salmon": (6, 0, "Quay Fish", 7.5, 4.6, "2d", "1d", 1),
        "mussels": (1.5, 0, "Quay Fish", 6, 3.2, "3d", "2d", 1),
    }
    items = pd.DataFrame.from_dict(goods, "index", columns=["mean", "freshest_first", *columns])
    week = np.array([0.8, 0.8, 0.9, 1, 1.3, 1.5, 0.7])[days.day_of_week]
    means = np.outer(week, items["mean"]) * rng.gamma(25, 1 / 25, (len(days), len(items)))
    lots = [  # the units, and the days for which they can still be sold
        ("milk", 14, 2), ("milk", 42, 5), ("yoghurt", 30, 9), ("strawberries", 34, 1),
        ("strawberries", 8, 2), ("salad", 12, 3), ("salmon", 4, 1), ("mussels", 3, 2),
    ]  # fmt: skip
    dated = [(item, units, days[-1] + pd.Timedelta(days=left)) for item, units, left in lots]
    return {
        "fresh_sales": pd.DataFrame(rng.poisson(means), days, items.index).reset_index(),
        "fresh_items": items[[*columns, "freshest_first"]].reset_index(names="item"),
        "fresh_lots": pd.DataFrame(dated, columns=["item", "on_hand", "best_before"]),
    }


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    sales(generator).to_csv(HERE / "sales.csv", index=False)
    pd.DataFrame({"demand": ice_cream(generator, 2000)}).to_csv(HERE / "draws.csv", index=False)
    for business in (bakery, wholesaler, spares, garden, grocer):
        for name, table in business(generator).items():
            table.to_csv(HERE / f"{name}.csv", index=False)
