"""Orders for goods that expire and lead times that vary, against optima and plain simulation."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.rollout import Curve
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
Case = runpy.run_path(str(BENCHMARKS / "inventory_perishable.py"))["PerishableCase"]


def decide(mean, stock=None, window=None, **given):
    given = {"holding_cost": 1.0, "shortage_cost": 9.0} | given
    terms = InventoryTerms(**{key: np.atleast_1d(value) for key, value in given.items()})
    coming = ComingDemand(window or (lambda _, length: Poisson(mean * length)))
    items = np.size(mean)
    return ReorderDecision(coming, terms.for_each(items), (stock or Stock()).for_each(items))


def shelf(life, by_expiry=(0,), due=(0,), freshest_first=0):
    expiring = np.cumsum([by_expiry], axis=1, dtype=float)
    ages = {"shelf_life": np.array([life], float), "freshest_first": np.array([freshest_first])}
    return Stock(expiring[:, -1], np.array([due], float), expiring=expiring, **ages)


@pytest.mark.parametrize(
    ("case", "known", "gap"),
    [
        (Case(2, 0), 7.402, 0.01),
        (Case(2, 1, freshest_first=True), 14.428, 0.01),
        (Case(3, 1, largest=8), 5.970, 0.01),
        (Case(3, 0, freshest_first=True, largest=8), 7.585, 0.01),
        (Case(4, 1, mean=2, holding=0.1, shortage=5, waste=3, pack=6, largest=6), None, 0.01),
        (Case(2, 1, mean=5, holding=0, shortage=0.5, waste=0.5), 2.5 - 2.2151, 0.01),
        (Case(3, 0, mean=2, holding=0.1, shortage=5, waste=3, pack=4, largest=8), None, 0.05),
        (Case(3, 0, mean=3, holding=0.1, shortage=5, waste=3, fixed=6, largest=11), None, 0.05),
        (Case(4, 0, mean=2, holding=0.1, shortage=5, waste=3, fixed=3, largest=9), None, 0.01),
        (Case(3, 1, mean=2, holding=0.1, shortage=5, waste=3, fixed=4, largest=9), None, 0.01),
    ],
)
def test_it_is_near_the_optimum(case, known, gap):
    best = case.optimum()
    assert known is None or best == pytest.approx(known, abs=6e-4)
    assert best - 1e-4 <= case.cost() <= (1 + gap) * best


@pytest.mark.parametrize("freshest_first", [0, 1])
@pytest.mark.parametrize(("lead", "review", "life"), [(0, 1, 3), (1, 2, 3), (2, 1, 2), (0, 3, 2)])
def test_the_figures_are_those_of_a_simulation(lead, review, life, freshest_first):
    stock, order = shelf(life, (6, 5), (0, 4 * (lead > 1)), freshest_first), 4.0 * review
    given = {"lead_time": lead * 1.0, "review_period": review, "waste_cost": 5.0}
    best = decide(4.0, stock, perishable=True, **given)
    stock = stock.with_order(np.array([order]), np.array([lead]))
    flows = []
    for demand in np.random.default_rng(0).poisson(4, (lead + max(review, life), 100_000)):
        stock, flow = stock.advance(1.0 * demand, np.array([False]))
        flows.append(flow)
    short = sum(flow.short for flow in flows[lead : lead + review])
    ordered = np.array([order])
    assert_allclose(best.cycle.service_level(ordered), np.mean(short == 0), atol=0.03)
    assert_allclose(best.fill_rate(ordered), 1 - short.mean() / (4 * review), atol=0.02)
    if not freshest_first:  # or else later orders would matter
        assert_allclose(best.waste(ordered), sum(flow.waste for flow in flows).mean(), rtol=0.1)


def test_older_stock_calls_for_a_larger_order():
    def order(by_expiry):
        return decide(20.0, shelf(4, by_expiry), lead_time=1.0, waste_cost=3.0, perishable=True)

    assert order((40, 0, 0)).order > order((0, 0, 40)).order + 10


def test_a_pack_that_would_outlast_its_life_is_not_bought():
    def order(life):
        terms = InventoryTerms(*np.array([[0.001], [2]]), waste_cost=np.array([3.0]))
        terms = replace(terms, perishable=np.array([True]), rules=OrderingRules(pack_size=pack))
        coming = ComingDemand(lambda _, length: Poisson(0.1 * length))
        return ReorderDecision(coming, terms, shelf(life)).order

    pack = np.array([24.0])
    assert [order(life) for life in (30, 90, 1000)] == [0, 0, 24]


def test_orders_are_feasible_and_the_same_in_any_company():
    rng, count = np.random.default_rng(0), 80
    means = rng.lognormal(1, 1.5, count)
    life = rng.choice([1, 2, 5, 9, np.inf], count)
    lead = rng.choice([0, 0.3, 1, 1.7, 3], count)
    terms = InventoryTerms(
        rng.choice([0.01, 1], count),
        np.full(count, 9.0),
        lead,
        rng.integers(1, 3, count),
        rng.random(count) < 0.3,
        rng.choice([np.nan, np.nan, 0.9], count),
        rules=OrderingRules(*(1.0 * rng.choice(each, count) for each in ([0, 9], [1, 6], [0, 8]))),
        lead_time_sd=rng.choice([0, 0.4], count) * lead,
        waste_cost=np.full(count, 3.0),
        perishable=np.isfinite(life),
    ).for_each(count)
    expiring = np.cumsum(1.0 * rng.poisson(means[:, None] / 2, (count, 3)), axis=1)
    due = 1.0 * rng.poisson(means[:, None] / 2, (count, 3))
    ages = {"shelf_life": life, "freshest_first": rng.choice([0, 0.4, 1], count)}
    stock = Stock(expiring[:, -1], due, expiring=expiring, **ages).for_each(count)

    def among(rows):
        coming = ComingDemand(lambda _, t: NegativeBinomial(3, means[rows] * t))
        best = ReorderDecision(coming, terms.rows(rows), stock.rows(rows))
        order = best.order
        return np.array([order, best.reorder_point, best.fill_rate(order), best.waste(order)])

    together = among(np.arange(count))
    order = together[0]
    assert np.isfinite(together).all()
    assert not (order % terms.rules.pack_size).any()
    assert ((order == 0) | (order >= terms.rules.min_order)).all()
    for row in range(0, count, 3):
        assert_allclose(among(np.array([row]))[:, 0], together[:, row], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("lead", [1 / 7, 3 / 7, 1.9])
def test_part_of_a_period_with_backorders_is_the_textbook(lead):
    means = np.array([0.4, 6, 70])
    best = decide(means, lead_time=lead, backorders=True)
    assert_array_equal(best.order, stats.poisson.ppf(0.9, means * (1 + lead)))


@pytest.mark.parametrize("lead", [3 / 7, 1.8])
def test_part_of_a_period_with_lost_sales_is_that_of_a_simulation(lead):
    best = decide(7.0, Stock(np.array([9.0])), lead_time=lead)
    rng = np.random.default_rng(0)
    opening = (9 - rng.poisson(7 * lead, 100_000)).clip(0)
    lasts = rng.poisson(7, 100_000) <= opening + 5
    assert_allclose(best.cycle.opening, opening.mean(), atol=0.1)
    assert_allclose(best.cycle.service_level(np.array([5.0])), lasts.mean(), atol=0.02)


@pytest.mark.parametrize(("lead", "sd"), [(4, 1.41), (3 / 7, 2 / 7), (10, 5)])
def test_a_varying_lead_time_with_backorders_is_the_mixture_over_it(lead, sd):
    times = stats.gamma((lead / sd) ** 2, scale=sd**2 / lead).ppf((np.arange(999) + 0.5) / 999)
    given = {"lead_time": 1.0 * lead, "lead_time_sd": 1.0 * sd, "backorders": True}
    for aim, level in (({"service_level": 0.95}, 0.95), ({}, 0.9)):
        order = decide(40.0, **given, **aim).order
        assert_allclose(stats.poisson.cdf(order, 40 * (times + 1)).mean(), level, atol=0.015)


def test_the_curve_passes_through_its_points_and_stays_convex():
    x = np.array([[0.0, 7, 8, 9, 15, 40]])
    curve, fine = Curve(x, np.hypot(x - 8.3, 2)), np.linspace(-5, 50, 1101)
    assert_allclose(curve.at(x[0], np.zeros(6, int)), np.hypot(x[0] - 8.3, 2))
    values = curve.at(fine, np.zeros(len(fine), int))
    assert (np.diff(values, 2) > -1e-9).all()
    assert fine[values.argmin()] == pytest.approx(8.3, abs=0.1)


@pytest.mark.parametrize("aim", [{}, {"service_level": 0.9}])
@pytest.mark.parametrize("freshest_first", [0, 0.4, 1])
@pytest.mark.parametrize(("lead", "life"), [(2, 2), (3, 4), (2, 30)])
def test_stock_that_expires_before_the_delivery_has_no_bearing(lead, life, freshest_first, aim):
    def order(by_expiry):
        stock = shelf(life, by_expiry, freshest_first=freshest_first)
        return decide(10.0, stock, lead_time=1.0 * lead, waste_cost=2.0, perishable=True, **aim)

    empty, little, much = (order(each).order for each in ((0, 0), (5, 6), (5, 300)))
    assert empty == little == much > 0


@pytest.mark.parametrize("order", [0, 2, 6, 10, 16])
@pytest.mark.parametrize("review", [2, 3])
def test_the_fill_rate_allows_for_old_stock_that_a_small_order_leaves_on_sale(order, review):
    stock = shelf(3, (5, 6), (0, 8, 4), freshest_first=1)
    best = decide(10.0, stock, review_period=review, waste_cost=2.0, perishable=True)
    # By the period at whose end they expire. Customers take from the last lot that has arrived.
    lots, short = np.tile([5, 6, order, 8, 4], (100_000, 1)), 0
    for period, wanted in enumerate(np.random.default_rng(0).poisson(10, (review, len(lots)))):
        for lot in range(period + 2, period - 1, -1):
            sold = np.minimum(lots[:, lot], wanted)
            lots[:, lot] -= sold
            wanted -= sold
        short += wanted.mean()
    assert_allclose(best.fill_rate(np.array([1.0 * order])), 1 - short / (10 * review), atol=0.01)
