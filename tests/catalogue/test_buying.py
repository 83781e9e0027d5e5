"""Order days, closures, price breaks and the choice of supplier, against SciPy and brute force."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import buying
from newsvendor_cli import (
    InputError,
    explain,
    explain_reorder,
    plan,
    reorder,
    reorder_orders,
    replay,
)
from newsvendor_cli.core.models.adaptive import AdaptiveModel
from newsvendor_cli.settings.kinds import WEEKDAYS, Weekdays

MONDAY = date(2026, 3, 2)
KNOWN = {"model": "classical", "backorders": True, "service_level": 0.95}


def steady(days_apart=7, today=MONDAY, periods=28, items=("A",), each=10):
    dates = [str(today - timedelta(days_apart * back)) for back in range(periods, 0, -1)]
    return pd.DataFrame({"item": items} | dict.fromkeys(dates, each))


def enough(periods):
    return stats.poisson.ppf(0.95, 10 * periods)


def prices(*rows, columns=("min_quantity", "cost")):
    return pd.DataFrame(rows, columns=columns).assign(item="A")


@pytest.mark.parametrize("seed", range(12))
def test_an_order_lasts_until_the_next_delivery_of_any_calendar(seed):
    rng = np.random.default_rng(seed)
    today, lead_time = MONDAY + timedelta(int(rng.integers(7))), int(rng.integers(1, 6))
    ordering, delivering = (rng.choice(7, rng.integers(1, 4), replace=False) for _ in range(2))
    ordering = {*ordering, today.weekday()} if seed % 3 else set(ordering)
    closed = [today + timedelta(int(day)) for day in np.sort(rng.integers(1, 12, 2))]
    days = [today + timedelta(ahead) for ahead in range(60)]
    chances = [d for d in days[:30] if d.weekday() in ordering and not closed[0] <= d <= closed[1]]
    comes = sorted(
        {
            next(d for d in days if d.weekday() in delivering and (d - placed).days >= lead_time)
            for placed in chances
        }
    )
    (row,) = reorder(
        steady(1, today),
        lead_time=lead_time,
        order_days=[WEEKDAYS[day] for day in ordering],
        delivery_days=[WEEKDAYS[day] for day in delivering],
        supplier_closed="{}/{}".format(*closed),
        **KNOWN,
    ).itertuples()
    if chances[0] == today:
        assert (row.order, row.arrival) == (enough((comes[1] - today).days), str(comes[0]))
    else:
        assert (row.order, row.next_order) == (0, str(chances[0]))
        assert "not_due" in row.note_codes


@pytest.mark.parametrize(
    ("next_order", "order"),
    [("2026-02-16", enough(3)), ("2026-03-09", 0), ("2026-03-31", enough(3 + 1 / 7))],
)
def test_a_fortnightly_supplier_is_ordered_from_every_other_week(next_order, order):
    table = reorder(steady(), lead_time=1, review_period=2, next_order=next_order, **KNOWN)
    assert table["order"][0] == order


def test_stock_builds_up_ahead_of_a_closure():
    table = reorder(steady(), lead_time=1, supplier_closed="2026-03-09/2026-03-29", **KNOWN)
    assert table["order"][0] == enough(5)


@pytest.mark.parametrize(
    "calendar", [{"supplier_closed": "2026-03-01/2026-03-15"}, {"next_order": "2026-03-16"}]
)
def test_a_single_order_waits_for_its_supplier(calendar):
    (row,) = plan(steady(), horizon=4, service_level=0.9, **calendar).itertuples()
    assert (row.order, row.next_order, row.note_codes) == (0, "2026-03-16", "not_due")


def test_every_rule_of_a_replay_keeps_to_the_order_days():
    found = replay(steady(1), periods=14, lead_time=1, order_days="Mon,Thu", service_level=0.95)
    placed = found.stock[found.stock["order"] > 0]
    for _, rows in placed.groupby("policy"):
        assert list(pd.to_datetime(rows["date"]).dt.day_of_week) == [0, 3, 0, 3]
    assert placed["policy"].nunique() == 3


def test_the_grid_has_todays_order_and_the_later_ones_on_their_days():
    terms = {"lead_time": 1, "order_days": "Mon,Thu", **KNOWN}
    grid = reorder(steady(1), layout="grid", **terms).set_index("item").loc["A"]
    assert [day[:3] for day in grid.index[grid > 0]] == ["Mon", "Thu"]
    assert grid.iloc[0] == enough(4)
    assert grid.iloc[3] == pytest.approx(enough(5) - enough(4) + 30, abs=1.5)


def test_max_cover_holds_a_lot_down():
    terms = {"model": "classical", "holding_cost": 0.1, "shortage_cost": 20, "fixed_cost": 500}
    assert reorder(steady(), **terms)["order"][0] > 200
    (row,) = reorder(steady(), max_cover="8w", **terms).itertuples()
    assert (row.order, row.order_up_to, row.note_codes) == (80, 80, "max_cover")


@pytest.mark.parametrize("seed", range(8))
def test_a_single_order_has_the_most_profit_at_the_price_paid(seed):
    rng = np.random.default_rng(seed)
    least, cost = np.r_[0, np.sort(rng.choice(np.arange(20, 90), 2, replace=False))], [7.0, 6, 4.5]
    pack, orders, demand = int(rng.choice([1, 6])), np.arange(200), np.arange(200)
    sold = np.minimum(orders[:, None], demand) @ stats.poisson.pmf(demand, 40)
    paid = np.take(cost, np.searchsorted(least, orders, "right") - 1)
    profit = np.where(orders % pack, -np.inf, 10 * sold + 2 * (orders - sold) - paid * orders)
    (row,) = plan(
        steady(),
        price_list=prices(*zip(least, cost, strict=True)),
        model="classical",
        horizon=4,
        price=10,
        salvage=2,
        pack_size=pack,
    ).itertuples()
    assert (row.order, row.cost) == (profit.argmax(), paid[profit.argmax()])
    assert row.expected_profit == pytest.approx(profit.max())
    assert row.order_value == pytest.approx(row.order * row.cost)


@pytest.mark.parametrize("case", buying.CASES[:2] + buying.CASES[5:6] + buying.CASES[-2:])
def test_repeated_orders_under_breaks_cost_nearly_the_least(case):
    assert case.gap() < 0.01


def test_a_far_break_is_not_worth_its_holding():
    assert buying.Case(20, 0, {0: 20, 210: 17.65}).orders().max() < 300
    assert buying.Case(20, 0, {0: 20, 210: 17.65}).gap() < 0.01


def test_no_order_costs_more_than_a_larger_one():
    (row,) = reorder(steady(), price_list=prices((0, 10), (17, 8)), **KNOWN).itertuples()
    assert (enough(1), row.order, row.order_value) == (15, 17, 136)


def test_a_break_is_not_taken_for_goods_that_would_expire():
    terms = {"price_list": prices((0, 10), (100, 8)), "holding_rate": 0.2, "shortage_cost": 10}
    assert reorder(steady(), **terms)["order"][0] == 100
    assert reorder(steady(), shelf_life=3, **terms)["order"][0] < 30


def test_a_budget_counts_the_price_that_is_paid():
    terms = {"price_list": prices((0, 8), (40, 5)), "model": "classical", "horizon": 4, "price": 10}
    orders = [plan(steady(), budget=budget, **terms) for budget in (200, 199)]
    assert [(t["order"][0], t["order_value"][0]) for t in orders] == [(40, 200), (24, 192)]


SOURCES = prices(("Near", 10.2, 1), ("Far", 10, 12), columns=("supplier", "cost", "lead_time"))


@pytest.mark.parametrize(("holding_cost", "supplier"), [(1, "Near"), (0.001, "Far")])
def test_the_supplier_costs_least_with_its_lead_time(holding_cost, supplier):
    stock = pd.DataFrame({"item": ["A"], "initial_stock": [150]})
    terms = {"items": stock, "price_list": SOURCES, "shortage_cost": 10, "model": "classical"}
    assert reorder(steady(), holding_cost=holding_cost, **terms)["supplier"][0] == supplier
    why = explain_reorder(steady(), holding_cost=holding_cost, **terms)
    assert f"It is bought from {supplier}" in str(why)


def test_the_item_files_supplier_stands():
    stated = pd.DataFrame({"item": ["A"], "supplier": ["Far"]})
    (row,) = reorder_orders(steady(), items=stated, price_list=SOURCES, **KNOWN).table.itertuples()
    assert (row.supplier, row.cost, row.order) == ("Far", 10, enough(13))


@pytest.mark.parametrize(
    ("calendar", "words"),
    [
        ({"order_days": "Mon,Thx"}, "is no weekday"),
        ({"supplier_closed": "2026-03-22/2026-03-09"}, "before it starts"),
        ({"supplier_closed": "2026-03-09/2062-03-22"}, "over a year"),
    ],
)
def test_a_calendar_that_cannot_be_is_refused(calendar, words):
    with pytest.raises(InputError, match=words):
        reorder(steady(), **calendar, **KNOWN)


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("Every Monday", "Mon"),
        ("tues. and thurs.", "Tue,Thu"),
        ("weekdays", "Mon,Tue,Wed,Thu,Fri"),
        ("Sat to Mon", "Mon,Sat,Sun"),
        ("every day", "Mon,Tue,Wed,Thu,Fri,Sat,Sun"),
    ],
)
def test_weekdays_are_read_as_people_type_them(typed, days):
    assert Weekdays().read("order_days", typed) == days


@pytest.mark.parametrize("seed", range(6))
def test_a_budget_and_a_minimum_get_nearly_the_best_orders_under_breaks(seed):
    rng, orders, demand = np.random.default_rng(seed), np.arange(60), np.arange(200)
    means, rows, profit, spend = rng.integers(2, 12, 3), [], 0, 0
    for name, mean in zip("ABC", means, strict=True):
        least = np.r_[0, np.sort(rng.choice(np.arange(3, 35), 2, replace=False))]
        cost = (rng.uniform(5, 8) * np.cumprod([1, *rng.uniform(0.75, 0.97, 2)])).round(2)
        rows += zip(name * 3, least, cost, strict=True)
        sold = np.minimum(orders[:, None], demand) @ stats.poisson.pmf(demand, mean)
        paid = cost[np.searchsorted(least, orders, "right") - 1] * orders
        profit, spend = np.add.outer(profit, 10 * sold - paid), np.add.outer(spend, paid)
    free, items = spend.flat[profit.argmax()], pd.DataFrame({"item": [*"ABC"], "supplier": "S"})
    for limit, allowed in [
        ({"items": items, "budget": 0.6 * free}, spend <= 0.6 * free),
        (
            {"items": items.assign(supplier_minimum=1.2 * free)},
            (spend >= 1.2 * free) | (spend == 0),
        ),
    ]:
        table = plan(
            steady(items=[*"ABC"], each=means),
            price_list=pd.DataFrame(rows, columns=["item", "min_quantity", "cost"]),
            model="classical",
            price=10,
            **limit,
        )
        chosen = tuple(table["order"].astype(int))
        assert allowed[chosen]
        assert profit[chosen] >= 0.99 * profit[allowed].max()


@pytest.mark.parametrize(("groups", "fits"), [(None, 1), ("supplier", 2)])
def test_the_fit_that_chooses_a_supplier_serves_the_order(root, monkeypatch, groups, fits):
    """Unless the suppliers are the groups, which are not known until they have been chosen."""
    panels, fit = [], AdaptiveModel.fit
    monkeypatch.setattr(AdaptiveModel, "fit", lambda *args: panels.append(args[1]) or fit(*args))
    prices = pd.DataFrame({"item": "mug", "supplier": ["Dear", "Cheap"], "cost": [6, 5]})
    orders = plan(root / "examples/sales.csv", price_list=prices, price=9, cost=4, groups=groups)
    assert orders.set_index("item")["supplier"]["mug"] == "Cheap"
    assert len(panels) == fits


def test_an_item_is_told_its_supplier_and_next_break_or_that_its_prices_have_ended(root):
    prices = pd.DataFrame(
        [
            ("mug", "Dear", 0, 6.0, None),
            ("mug", "Cheap", 0, 5.0, None),
            ("mug", "Cheap", 900, 4.5, None),
            ("teapot", "Cheap", 0, 1.0, "2020-01-01"),
        ],
        columns=["item", "supplier", "min_quantity", "cost", "valid_to"],
    )
    terms = {"price_list": prices, "price": 9, "cost": 4, "model": "poisson"}
    why = str(explain(root / "examples/sales.csv", "mug", **terms))
    assert "bought from Cheap" in why and "next break is 900 units at 4.5" in why
    orders = plan(root / "examples/sales.csv", **terms)
    assert orders.set_index("item")["cost"]["teapot"] == 4
    assert any("no row that holds today" in each for each in orders.attrs["warnings"])


def test_the_next_break_is_explained_with_what_it_would_cost_and_lose():
    listed = prices((0, 6), (20, 5.5))
    why = explain(steady(), model="classical", price=10, price_list=listed)
    order, demand = stats.poisson.ppf(0.4, 10), stats.poisson(10)

    def profit(units, cost):
        return 10 * demand.expect(lambda sold: np.minimum(sold, units)) - cost * units

    loss = profit(order, 6) - profit(20, 5.5)
    assert why.lines[-2:] == [
        f"This order costs 6.00 a unit, and {6 * order:.2f} in all.",
        f"The next break is 20 units at 5.50: {110 - 6 * order:.2f} more to pay, and 10.00 saved "
        f"on the price. With what is left over, it would lose {loss:.2f}.",
    ]


def test_an_item_that_is_not_due_has_no_levels_to_load():
    (row,) = reorder(steady(), review_period=4, next_order="2026-03-09", **KNOWN).itertuples()
    assert (row.order, row.note_codes) == (0, "not_due")
    assert np.isnan([row.reorder_point, row.order_up_to]).all()


@pytest.mark.parametrize(
    "old", [(0, 5, "2025-01-01", 6), (0, 5, None, 6), (10, 4, "2025-01-01", 1)]
)
def test_a_later_price_ends_an_earlier_one_on_other_terms(old):
    columns = "min_quantity", "cost", "valid_from", "pack_size"
    offers = prices((1, 9, "2026-01-01", 1), old, columns=columns)
    (row,) = reorder(steady(), price_list=offers, **KNOWN).itertuples()
    assert (row.order, row.cost) == (enough(1), 9)


def test_a_lone_break_is_no_minimum_where_the_item_has_a_higher_cost():
    offers, own = prices((500, 8)).assign(supplier="Far"), pd.DataFrame({"item": ["A"], "cost": 9})
    (row,) = reorder(steady(), price_list=offers, items=own, **KNOWN).itertuples()
    assert (row.order, row.cost) == (enough(1), 9)


@pytest.mark.parametrize("its_own", ["Old", ""])
def test_an_item_leaves_an_inactive_supplier_for_one_that_offers_it(its_own):
    files = {
        "items": pd.DataFrame({"item": ["A"], "supplier": "Old"}),
        "suppliers": pd.DataFrame({"supplier": ["Old", "New"], "status": ["Inactive", "Active"]}),
        "price_list": prices((its_own, 5), ("New", 7), columns=("supplier", "cost")),
    }
    (row,) = reorder(steady(), **files, **KNOWN).itertuples()
    assert (row.supplier, row.order, row.cost) == ("New", enough(1), 7)


def test_an_order_as_it_was_sent_serves_as_open_orders():
    terms = {"lead_time": 1, "cost": 2, **KNOWN}
    sent = reorder(steady(), layout="send", **terms)
    assert sent["order"][0] == enough(2)
    assert reorder(steady(), open_orders=sent, **terms)["order"][0] == 0


def test_an_undated_break_ends_with_its_undated_price():
    columns, new, old = ("min_quantity", "cost", "valid_from"), (1, 9, "2026-01-01"), (16, 4, None)
    ended, standing = (
        prices((1, 5, None), old, new, columns=columns),
        prices(old, new, columns=columns),
    )
    assert reorder(steady(), price_list=ended, **KNOWN)["cost"][0] == 9
    assert reorder(steady(), price_list=standing, **KNOWN)["cost"][0] == 4


@pytest.mark.parametrize("days", [7, 14, 30, 60])
def test_a_lead_time_in_days_arrives_on_its_day_beside_monthly_sales(days):
    sales = pd.DataFrame({"item": ["A"], "2025-11": 10, "2025-12": 10, "2026-01": 10})
    (arrival,) = reorder(sales, lead_time=f"{days}d", **KNOWN)["arrival"]
    assert arrival == str(date(2026, 2, 1) + timedelta(days))


def test_a_table_of_suppliers_needs_no_price_list():
    files = {
        "items": pd.DataFrame({"item": ["A"], "supplier": "Far"}),
        "suppliers": pd.DataFrame({"supplier": ["Near", "Far"], "lead_time": [1, 3]}),
    }
    assert reorder(steady(), **files, **KNOWN)["order"][0] == enough(4)


@pytest.mark.parametrize(("holding_cost", "lead_time"), [(1, 1), (0.001, 12)])
def test_a_replay_buys_from_the_supplier_that_costs_least(holding_cost, lead_time):
    terms = {
        "holding_cost": holding_cost,
        "shortage_cost": 10,
        "periods": 20,
        "policies": "cover:15",
    }
    chosen, only = (
        replay(steady(periods=60), price_list=offers, **terms).summary["holding_cost"].tolist()
        for offers in (SOURCES, SOURCES[SOURCES["lead_time"] == lead_time])
    )
    assert chosen == only
