"""The repeated order, against exact formulas, value iteration and plain simulation."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules

Case = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/inventory_optima.py"))["Case"]


def steady(mean):
    return lambda _, length: Poisson(mean * length)


def seasonal(means):
    running = np.cumsum([0, *means])

    def until(time):
        return np.interp(time, np.arange(len(running)), running)

    return lambda start, length: NegativeBinomial(4, until(start + length) - until(start))


def policy(window, items=1, on_hand=0, due=(0,), fixed=0, pack=np.nan, least=0, **given):
    given = {"holding_cost": 1.0, "shortage_cost": 9.0} | given
    rules = OrderingRules(*(np.atleast_1d(each) * 1.0 for each in (fixed, pack, least)))
    arrays = {key: np.atleast_1d(value) for key, value in given.items()}
    terms = InventoryTerms(**arrays, rules=rules)
    stock = Stock(np.atleast_1d(on_hand) * 1.0, np.atleast_2d(due) * 1.0)
    return ReorderDecision(ComingDemand(window), terms.for_each(items), stock.for_each(items))


@pytest.mark.parametrize(
    ("case", "options", "published"),
    [
        ((5, 4, 1), {}, 4.041),
        ((5, 4, 2), {}, 4.395),
        ((5, 9, 2), {}, 6.094),
        ((5, 39, 2), {}, 9.106),
        ((10, 9, 0, 64), {"backorders": True}, 35.022),
        ((25, 9, 0, 64), {"backorders": True}, 54.262),
        ((0.3, 5, 3), {}, None),
        ((1, 9, 2), {"pack": 12}, None),
        ((0.2, 39, 1, 30), {}, None),
        ((2, 4, 2, 20), {"shape": 0.5}, None),
        ((1, 5, 2), {"shape": 0.2}, None),
    ],
)
def test_it_is_within_a_hundredth_of_the_optimum(case, options, published):
    case = Case(*case, **options)
    best = case.optimum()
    assert published is None or round(best, 3) == published
    assert best - 1e-4 <= case.cost(case.orders()) <= 1.01 * best


@pytest.mark.parametrize(("lead", "backorders"), [(0, False), (0, True), (2, True), (9, True)])
@pytest.mark.parametrize("shortage", [2.0, 9.0, 99.0])
def test_where_a_base_stock_is_best_it_is_the_quantile(lead, backorders, shortage):
    means = np.array([0.05, 0.7, 4, 33, 210, 5e4])
    best = policy(steady(means), 6, lead_time=lead, backorders=backorders, shortage_cost=shortage)
    level = stats.poisson.ppf(shortage / (shortage + 1), means * (lead + 1))
    assert_array_equal(best.order, level)
    assert_array_equal(best.reorder_point, level - 1)
    assert_allclose(best.cycle.service_level(level), stats.poisson.cdf(level, means * (lead + 1)))


def test_a_review_period_weighs_every_period_of_the_cycle():
    stocks, ends = np.arange(100)[:, None], 6 * np.arange(3, 7)
    level = np.argmax(stats.poisson.cdf(stocks, ends).mean(axis=1) >= 0.9)
    best = policy(steady(6), lead_time=2, review_period=4, backorders=True, on_hand=-3.0, due=[5])
    assert best.order == level - 2


def test_continuous_demand_is_not_rounded():
    best = policy(lambda _, t: Normal(2.5 * t, 0.4 * np.sqrt(t)), lead_time=1, backorders=True)
    assert_allclose(best.order, stats.norm.ppf(0.9, 5, 0.4 * np.sqrt(2)), atol=1e-4)


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(("lead", "review"), [(0, 3), (2, 1), (3, 2), (1, 4)])
def test_the_figures_are_those_of_a_simulation(lead, review, backorders):
    due, order, rng = [0, 4, 3, 0, 2], np.array([4.0 * review]), np.random.default_rng(1)
    given = {"lead_time": lead, "review_period": review, "backorders": backorders}
    best = policy(steady(4), on_hand=5.0, due=due, **given)
    stock, served = np.full(200_000, 5.0), 0
    for period in range(lead + review):
        stock += due[period]
        if period == lead:
            opening, stock, covered = stock.mean(), stock + order, True
        demand = rng.poisson(4, len(stock))
        if period >= lead:
            served += np.minimum(demand, stock.clip(0)).mean()
            covered = (demand <= stock) & (covered | backorders)
        stock = stock - demand if backorders else (stock - demand).clip(0)
    assert_allclose(best.cycle.opening, opening, atol=0.05)
    assert_allclose(best.cycle.service_level(order), covered.mean(), atol=0.02)
    assert_allclose(best.fill_rate(order), served / (4 * review), atol=0.01)


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize("target", ["service_level", "target_fill_rate"])
def test_a_target_gets_the_least_feasible_order_that_meets_it(target, backorders):
    means = np.geomspace(0.2, 300, 12)
    given = {"lead_time": 2, "review_period": 2, "backorders": backorders, target: 0.95}
    best = policy(steady(means), 12, on_hand=np.rint(2 * means), pack=2, **given)
    reached = best.cycle.service_level if target == "service_level" else best.fill_rate
    assert (reached(best.order) >= 0.95).all()
    assert (reached(best.order - 2) < 0.95).all()


def test_a_fixed_cost_skips_small_orders_and_buys_ahead():
    """Zheng and Federgruen's best policy for this case is (s, S) = (6, 40)."""
    best = policy(steady(10), 2, backorders=True, fixed=64, on_hand=[6.0, 7.0])
    assert best.reorder_point.tolist() == [6, 6]
    assert best.order.tolist() == [34, 0]


@pytest.mark.parametrize("lots", [{"pack": 12}, {"least": 20}, {"fixed": 15}])
def test_the_reorder_point_says_when_an_order_is_placed(lots):
    stock = np.arange(25.0)
    best = policy(steady(1.5), 25, lead_time=2, on_hand=stock, **lots)
    assert_array_equal(best.order > 0, stock <= best.reorder_point)


def test_a_vast_stock_does_not_blur_the_levels():
    best = policy(steady(5), 2, lead_time=2, on_hand=[100.0, 1e12], service_level=0.9)
    assert best.order_up_to.tolist() == [stats.poisson.ppf(0.9, 15)] * 2


@pytest.mark.parametrize("lead", [0, 2])
def test_stock_runs_down_before_a_season_ends(lead):
    def order(periods_left):
        return policy(seasonal([20] * (lead + periods_left) + [0] * 30), lead_time=lead).order[0]

    assert order(1) < 0.6 * order(30)
    assert order(1) < order(2) <= order(30)
    assert order(0) == 0


def test_doubt_about_the_level_holds_a_slow_mover_back():
    """Either way a period sells with chance 0.185, which would pay for a unit if it were certain.

    But if the rate is Gamma with shape 1, the wait for a first sale has no finite mean.
    """
    known = policy(steady(-np.log(1 - 0.185)), lead_time=1, shortage_cost=5.0)
    unsure = policy(lambda _, t: NegativeBinomial(1, t * 0.227), lead_time=1, shortage_cost=5.0)
    assert (known.order[0], unsure.order[0]) == (1, 0)


def test_orders_are_feasible_and_the_same_in_any_company():
    rng = np.random.default_rng(0)
    means, count = rng.lognormal(1, 2, 300), 300
    columns = {
        "lead_time": rng.integers(0, 5, count),
        "review_period": rng.integers(1, 4, count),
        "backorders": rng.random(count) < 0.3,
        "on_hand": rng.poisson(2 * means) * 1.0,
        "due": rng.poisson(means[:, None] / 2, (count, 3)),
        "fixed": rng.choice([0, 30], count),
        "pack": rng.choice([1, 6], count),
        "least": rng.choice([0, 10], count),
        "service_level": rng.choice([np.nan, np.nan, 0.9], count),
    }

    def among(rows):
        own = {key: values[rows] for key, values in columns.items()}
        best = policy(lambda _, t: NegativeBinomial(3, means[rows] * t), len(rows), **own)
        return np.array([best.order, best.reorder_point, best.fill_rate(best.order)])

    together = among(np.arange(count))
    order = together[0]
    assert not (order % columns["pack"]).any()
    assert ((order == 0) | (order >= columns["least"])).all()
    assert_array_equal(among(np.arange(count)[::-1])[:, ::-1], together)
    for row in range(0, count, 29):
        assert_array_equal(among([row])[:, 0], together[:, row])


def with_an_open_order(period, **given):
    """Demand is 50 a period, the shelf is empty, and 1,000 units are due in this period."""
    return policy(steady(50), lead_time=2, due=1000 * (np.arange(30) == period), **given)


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize("aim", [{}, {"service_level": 0.95}, {"target_fill_rate": 0.98}])
def test_an_open_order_after_the_cycle_does_not_cancel_todays(aim, backorders):
    given = {"backorders": backorders, **aim}
    alone, needed = with_an_open_order(None, **given), 150 if backorders else 50
    assert with_an_open_order(2, **given).order == 0
    assert needed <= with_an_open_order(3, **given).order <= alone.order
    for period in (5, 26):
        late = with_an_open_order(period, **given)
        assert (late.order, late.order_up_to) == (alone.order, alone.order_up_to)


def test_a_lot_only_bridges_the_time_until_a_late_delivery():
    given = {"backorders": True, "fixed": 400}
    assert with_an_open_order(None, **given).order > 290
    assert 200 <= with_an_open_order(4, **given).order <= stats.poisson.ppf(0.9, 200)


@pytest.mark.parametrize("varies", [0.0, 0.01])
@pytest.mark.parametrize("backorders", [False, True])
def test_a_service_level_holds_until_an_open_order_comes_late_in_the_cycle(backorders, varies):
    given = {"backorders": backorders, "lead_time_sd": varies, "service_level": 0.95}
    best = with_an_open_order(4, review_period=4, **given)
    assert_allclose(best.order, stats.poisson.ppf(0.95, 200 if backorders else 100), atol=3)


@pytest.mark.parametrize("seed", range(6))
def test_a_rare_shortage_is_seen_on_any_seed(seed):
    """Nothing is held or due, so the order alone meets the third period's demand."""
    coming = ComingDemand(
        lambda _, length: NegativeBinomial(2 * length + (length == 0), 200 * length)
    )
    terms = InventoryTerms(np.ones(1), np.ones(1), np.array([2.0]), service_level=np.array([0.99]))
    best = ReorderDecision(coming, terms.for_each(1), Stock(np.zeros(1), np.zeros((1, 1))), seed)
    assert_allclose(best.order, stats.nbinom.ppf(0.99, 2, 2 / 202), rtol=0.02)
