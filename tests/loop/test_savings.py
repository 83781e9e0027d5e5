"""A comparison with the user's own orders must not flatter us."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import backtest, replay
from newsvendor_cli.errors import InputError
from tests.loop.test_limits import COSTS, ITEMS, SALES
from tests.report.pages import Page, numbers

WEEKS = [*SALES.columns[1:]]


def own(weeks, items="abcdef", units=6):
    rows = [(sku, week, units) for sku in items for week in weeks]
    return pd.DataFrame(rows, columns=["sku", "date", "quantity"])


def replayed(against, periods=8, **settings):
    settings = COSTS | {"initial_stock": 90} | settings
    return replay(SALES, items=ITEMS, periods=periods, against=against, **settings)


def against_actual(result):
    return result.savings.set_index("baseline").loc["actual"]


@pytest.mark.parametrize(
    ("weeks", "fix"), [(WEEKS[-5:], "--periods 5"), (WEEKS[-9:-2], "--until .* and --periods 7")]
)
def test_periods_beyond_the_file_are_refused_with_its_dates(weeks, fix):
    with pytest.raises(InputError, match=f"from {weeks[0]} to .*{fix}"):
        replayed(own(weeks))


def test_the_file_need_not_reach_further_than_the_buyer_would_order():
    assert "actual" in set(replayed(own(WEEKS[-8:-2]), lead_time=2).summary["policy"])
    assert "actual" in set(replayed(own(WEEKS[-7::3])).summary["policy"])
    assert len(replayed(own(WEEKS[-5:]), periods=5).savings) == 3


def test_a_hole_in_the_file_is_named():
    result = replayed(own([*WEEKS[:13], *WEEKS[-3:]]))
    assert any(f"4 weeks from {WEEKS[13]}" in warning for warning in result.warnings)


def test_items_that_the_file_lacks_are_named_and_save_nothing():
    whole = replayed(own(WEEKS)).by_item.pivot(index="sku", columns="policy", values="cost")
    result = replayed(own(WEEKS, ["b", "d", "e", "f", "typo"]))
    saving = against_actual(result)
    kept = whole.drop(["a", "c"]).sum()
    assert saving["money_saving"] == pytest.approx(kept["actual"] - kept["reorder"])
    assert saving["items"] == 4
    assert "'a' and 'c'" in " ".join(result.warnings)
    assert "'typo'" in " ".join(result.warnings)
    assert "'a' and 'c'" in Page(result.to_html()).text


@pytest.mark.parametrize("backorders", [False, True])
def test_recorded_sales_are_never_charged_as_lost(backorders):
    result = replayed(own(WEEKS), initial_stock=40, backorders=backorders)
    assert SALES.iloc[2, -8:].sum() > 40 + 8 * 6
    actual = result.summary.set_index("policy").loc["actual"]
    assert (actual["shortage_cost"], actual["fill_rate"]) == (0, 1)
    assert not result.stock.query("policy == 'actual'")["short"].any()


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(
    ("orders", "named"),
    [
        (own(WEEKS, units=4), "'c', 'a', 'e'"),
        (pd.concat([own(WEEKS, "abcdf", 20), own(WEEKS, "e", 2)]), "sold of 'e'\\."),
    ],
)
def test_orders_that_fall_far_short_of_the_sales_are_refused(orders, named, backorders):
    with pytest.raises(InputError, match=f"--against.*{named}.*--items"):
        replayed(orders, initial_stock=0, backorders=backorders)


def test_the_files_of_the_savings_guide_add_up(root):
    files = {"items": "products_october.csv", "against": "purchases.csv"}
    files = {key: root / "examples" / name for key, name in files.items()}
    settings = {"period": "week", "periods": 13, "holding_rate": 0.25, "policies": ["cover:4"]}
    rows = replay(root / "examples/invoices.csv", **files, **settings).stock
    by_item = rows[rows["policy"] == "actual"].groupby("SKU")
    supplied = pd.read_csv(files["items"])["on_hand"].to_numpy() + by_item["received"].sum()
    left = supplied - by_item["demand"].sum()
    assert left.tolist() == by_item["closing_stock"].last().tolist()
    assert left.tolist() == pd.read_csv(root / "examples/products.csv")["on_hand"].tolist()


@pytest.mark.parametrize("rule", ["cover:3", "order-up-to:0.9", "base-stock:20", "min-max:5:20"])
@pytest.mark.parametrize("lead_time_sd", [0, 0.5])
def test_an_order_due_long_after_the_stretch_does_not_stop_a_rule(rule, lead_time_sd):
    terms = COSTS | {"periods": 6, "lead_time": 1, "lead_time_sd": lead_time_sd, "policies": rule}
    without = replay(SALES, items=ITEMS, **terms).stock["order"]
    assert without.any()
    assert replay(SALES, items=ITEMS.assign(due_26=500), **terms).stock["order"].equals(without)


def test_a_long_lead_time_does_not_hide_an_items_stock():
    sales = pd.DataFrame({"item": ["quick", "slow"]} | {week: [0, 0] for week in WEEKS})
    items = pd.DataFrame({"item": ["quick", "slow"], "lead_time": [0, 6], "on_hand": [10, 30]})
    result = replay(sales, items=items, periods=8, cost=2, service_level=0.9, policies=["cover:1"])
    assert result.summary.loc[0, ["mean_stock", "mean_stock_value"]].tolist() == [40, 80]


def test_purchases_and_stock_values_follow_from_the_stock():
    result = replayed(own(WEEKS, units=14), lead_time=1, initial_stock=4, keep=["supplier"])
    rows = result.stock.merge(ITEMS)
    rows["value"] = rows["closing_stock"] * rows["cost"]
    by_policy = rows.groupby("policy", sort=False)
    expected = pd.DataFrame(
        {
            "purchases": (rows["order"] * rows["cost"]).groupby(rows["policy"]).sum(),
            "mean_stock_value": rows[rows["date"] > WEEKS[-8]].groupby("policy")["value"].sum() / 7,
            "closing_stock_value": by_policy.apply(
                lambda own: own["value"][own["date"] == WEEKS[-1]].sum(), include_groups=False
            ),
        }
    )
    summary = result.summary.set_index("policy")
    np.testing.assert_allclose(summary[expected.columns], expected.loc[summary.index])
    extra = against_actual(result)[[f"extra_{name}" for name in expected]]
    np.testing.assert_allclose([*extra], expected.loc["reorder"] - expected.loc["actual"])

    assert [*result.by_item] == [
        *("sku", "policy", "cost", "fill_rate", "purchases", "closing_stock", "supplier")
    ]
    totals = result.by_item.groupby("policy", sort=False)[["cost", "purchases"]].sum()
    np.testing.assert_allclose(totals, summary[["cost", "purchases"]])


def test_the_terminal_and_the_page_say_what_a_saving_took_and_where_we_did_worse(run):
    steady = SALES.copy()
    steady.iloc[0, 1:] = 6  # the buyer's orders of 6 are then perfect for this item
    for name, table in {
        "sales": steady,
        "items": ITEMS,
        "own": pd.concat([own(WEEKS, "a"), own(WEEKS, "bcdef", 15)]),
    }.items():
        table.to_csv(f"{name}.csv", index=False)
    shown = run(
        "replay sales.csv --items items.csv --against own.csv --periods 8 --holding-cost 0.3",
        "--shortage-cost 8 --model classical --out out --report page.html",
    ).stdout
    costs = pd.read_csv("out/by_item.csv").pivot(index="sku", columns="policy", values="cost")
    loss = (costs["reorder"] - costs["actual"]).sort_values(ascending=False)
    bill = pd.read_csv("out/savings.csv")["extra_purchases"].iloc[-1]
    page = Page(Path("page.html").read_text(encoding="utf-8"))
    for text in (shown, page.text):
        assert f"orders did worse on {(loss > 0).sum()} of 6 items" in text
        assert f"{abs(bill):,.0f} {'more' if bill > 0 else 'less'}" in text
    worse = page.table("Where it did worse")
    assert "a" in worse["Item"].tolist() == loss.index[loss > 0].tolist()
    assert numbers(worse["Loss"]) == pytest.approx(loss[loss > 0], abs=0.005)


def test_a_backtest_gives_the_dates_that_it_scored():
    result = backtest(SALES, against=own(WEEKS[-5:], "abc", 40), models=["classical"], origins=10)
    assert result.origins == WEEKS[-5:]
    assert result.windows["scored"] == 15
    assert "'d', 'e' and 'f'" in " ".join(result.warnings)
    assert "on 5 dates" in Page(result.to_html()).text


def test_a_backtest_never_charges_own_orders_for_recorded_sales():
    rows = backtest(SALES, against=own(WEEKS, units=20), models="sba", service_levels=[0.9])
    actual = rows.orders.query("model == 'actual'")
    assert (actual["demand"] > 20).any()
    leftover = (20 - actual["demand"]).clip(lower=0)
    cost = rows.summary.set_index("model")["cost"]["actual"]
    assert cost == pytest.approx(0.1 * leftover.mean())
    with pytest.raises(InputError, match=r"cannot have supplied .* use replay"):
        backtest(SALES, against=own(WEEKS, units=2), models="sba")


def test_a_backtest_leaves_out_the_windows_in_which_the_file_has_no_order():
    result = backtest(
        SALES, against=own(WEEKS[:-3] + WEEKS[-2:], units=40), models="sba", origins=4
    )
    assert result.origins == [WEEKS[-4], *WEEKS[-2:]]
    assert WEEKS[-3] in " ".join(result.warnings)


def test_a_window_that_the_file_covers_only_in_part_is_left_out():
    result = backtest(
        SALES, against=own(WEEKS[-5:], units=40), models=["classical"], origins=3, horizon=4
    )
    assert result.origins == [WEEKS[-4]]


def test_a_backtest_adds_up_by_item():
    result = backtest(SALES, items=ITEMS, price=10, models=["seasonal", "sba", "cover:2"])
    assert [*result.by_item][:6] == [
        *("sku", "model", "cost", "fill_rate", "purchases", "closing_stock")
    ]
    totals = result.by_item.groupby("model", sort=False).sum(numeric_only=True)
    per_window = result.summary.groupby("model", sort=False)["cost"].sum()
    np.testing.assert_allclose(totals["cost"], per_window * result.windows["scored"])
    money = result.money[["profit", "purchases", "leftover"]]
    np.testing.assert_allclose(totals[["profit", "purchases", "closing_stock"]], money)
    assert "the same week in the last four years" in Page(result.to_html()).text


def chain(table):
    return pd.concat([table.assign(store=store) for store in ("north", "south")])


CHAIN = COSTS | {"warehouse": "depot", "periods": 6, "policies": ["cover:2"], "initial_stock": 90}
CHAIN |= {"items": ITEMS[["sku"]].assign(store="depot"), "lead_time": 2}
STORES = chain(SALES)[["store", *SALES]]


def test_own_purchases_that_would_come_too_late_are_not_placed_in_a_chain_either():
    orders = pd.concat([chain(own(WEEKS)), own(WEEKS, units=12).assign(store="depot")])
    rows = replay(STORES, against=orders, **CHAIN).stock
    bought = rows.query("policy == 'actual' and store == 'depot' and sku == 'a'")["order"]
    assert bought.tolist() == [12, 12, 12, 12, 0, 0]


def test_a_chains_stock_outs_are_counted():
    in_stock = STORES.assign(**dict.fromkeys(WEEKS, True) | {WEEKS[-1]: False})
    notes = replay(STORES, in_stock=in_stock, **CHAIN).notes
    assert any("12 scored periods that sold out" in note for note in notes)


@pytest.mark.parametrize("command", [replay, backtest])
def test_sums_of_pence_are_whole_pence(command):
    settings = {"models": ["poisson", "cover:2"], "price": 9.7, "service_levels": [0.7]}
    if command is replay:
        settings = {"model": "poisson", "periods": 8, "holding_cost": 0.07, "shortage_cost": 2.1}
    result = command(SALES, cost=6.1, **settings)
    totals = [result.summary, result.by_period] if command is replay else [result.money]
    for table in (*totals, result.by_item, result.savings):
        money = table.filter(regex="cost$|profit|purchases|money_saving|closing_stock")
        assert money.size
        assert (money == money.round(2)).all(axis=None)
