import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import backtest, replay
from newsvendor_cli.loop.books import Books
from tests.report.pages import Page, numbered, numbers, sales

MODELS = ["poisson", "sba", "classical"]
COSTS = {"holding_cost": 0.2, "shortage_cost": 2}


def replayed(count=6, **settings):
    return replay(sales(numbered(count)), model="poisson", periods=5, lead_time=1, **settings)


@pytest.fixture(scope="module")
def priced():
    return replayed(**COSTS)


def with_savings(result, *rows):
    columns = ["baseline", "money_saving", "money_lower", "money_upper"]
    savings, costs = pd.DataFrame(rows, columns=columns), np.zeros((len(rows) + 1, 1, 1))
    names, keys = ["reorder", *savings["baseline"]], pd.DataFrame({"sku": ["a"]})
    setbacks = Books(keys, names, costs, costs, np.ones(1, bool)).setbacks(0, savings)
    return Page(replace(result, savings=savings.assign(saving=0.1), setbacks=setbacks).to_html())


@pytest.mark.parametrize(
    ("figures", "headline", "words"),
    [
        (
            (50, 20, 90),
            "cost 50 less than keeping 3 weeks of average sales",
            "gain lies between 20 and 90",
        ),
        (
            (-50, -90, -20),
            "50 more than keeping 3 weeks of average sales",
            "loss lies between 20 and 90",
        ),
        ((50, -20, 90), "but that could be chance", "loss of 20 and a gain of 90"),
        ((50, 0, 90), "but that could be chance", "there may be no gain"),
        ((-50, -90, 20), "but that could be chance", "there may be no loss"),
        ((50, np.nan, np.nan), "but that could be chance", "too few items"),
        ((0, 0, 0), "done as well as keeping 3 weeks of average sales", "No difference"),
    ],
)
def test_it_says_how_sure_a_saving_is(priced, figures, headline, words):
    page = with_savings(priced, ("cover:3", *figures))
    assert page.headline.endswith(headline)
    assert words in page.text


def test_it_leads_with_the_strongest_rival_or_the_users_own_orders(priced):
    rivals = [("cover:3", 900, 800, 990), ("order-up-to:0.909", -40, -50, -30)]
    assert "40 more than stocking enough 90.9%" in with_savings(priced, *rivals).headline
    with_own = with_savings(priced, *rivals, ("actual", 70, 60, 80))
    assert with_own.headline.endswith("70 less than your own orders")
    assert with_own.table("Against each alternative")["Verdict"].tolist().count("Did worse") == 1


def test_a_replay_shows_its_costs(priced):
    shown = Page(priced.to_html()).table("Each way of ordering")
    costs = priced.summary.set_index("policy")["cost"][shown["Method"]]
    assert numbers(shown["Total cost"]) == pytest.approx(costs, abs=0.005)


def test_a_replay_without_costs_claims_no_saving():
    result = replayed(service_level=0.9)
    page = Page(result.to_html())
    assert page.headline.endswith(f"met {result.summary['fill_rate'][0]:.1%} of demand")
    assert "no saving to state" in page.text


def test_a_backtest_speaks_in_money_if_it_has_any():
    frame = sales(numbered(8))
    result = backtest(frame, models=MODELS, price=10, cost=6)
    profit = result.money.set_index("model")["profit"]
    shown = Page(result.to_html()).table("Against each alternative")
    gains = profit["poisson"] - profit[shown["Alternative"]]
    assert numbers(shown["Gain"]) == pytest.approx(gains, abs=0.5)
    assert "no prices were given" in Page(backtest(frame, models=MODELS).to_html()).text


@pytest.mark.parametrize(
    "result",
    [
        lambda: backtest(sales(["one"]), models=["poisson"]),
        lambda: backtest(sales(["one"]), models=MODELS, price=10, cost=6),
        lambda: backtest(sales(numbered(3), mean=0), models=MODELS),
        lambda: backtest(sales(numbered(3)), models=["normal", "negative-binomial"]),
        lambda: replayed(1, policies=["cover:2"], **COSTS),
        lambda: replay(sales(numbered(2), mean=0), model="classical", periods=1, **COSTS),
    ],
)
def test_little_to_compare_still_makes_a_page(result):
    html = result().to_html()
    assert Page(html).headline
    assert "nan" not in html.lower()


def test_a_saving_says_what_cost_means_and_covers_the_same_items_throughout():
    frame = sales(numbered(6))
    own = frame[:4].melt("item", var_name="date", value_name="quantity")
    stock = frame[["item"]].assign(description=list("uvwxyz"), initial_stock=25)
    terms = {"cost": 5, "price": 9, "holding_rate": 0.25, "budget": 90, "currency": "£"}
    result = replayed(against=own, items=stock, **terms)
    page = Page(result.to_html())
    before, _, _ = page.text.partition("Replay of")[2].partition(page.headline)
    assert all(words in before for words in ("Cost here is", "25% of its value a year", "£90.00"))
    assert not re.search(r"\b([Oo]urs?|[Ww]e)\b", page.text)

    by_item = result.by_item.pivot(index="item", columns="policy", values="cost")[:4]
    shown = page.table("Each way of ordering").set_index("Method")["Total cost"]
    assert numbers(shown) == pytest.approx(by_item.sum()[shown.index], abs=0.005)
    gap = abs(by_item["actual"].sum() - by_item["reorder"].sum())
    assert numbers(pd.Series(re.findall(r"£[\d.,]+", page.headline))) == pytest.approx(gap, abs=0.5)
    end = re.search(r"Your own orders: £([\d.]+) at the end", page.text)
    assert float(end[1]) == pytest.approx(by_item["actual"].sum(), abs=0.5)

    worst = page.table("Where it did worse").set_index("Item")
    assert (
        worst["Description"].tolist()
        == stock.set_index("item")["description"][worst.index].tolist()
    )
    for title, policy in {
        "Cost with this method": "reorder",
        "Cost with your own": "actual",
    }.items():
        assert numbers(worst[title]) == pytest.approx(by_item[policy][worst.index], abs=0.005)
