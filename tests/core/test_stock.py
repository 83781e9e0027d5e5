"""The stock's one transition, against a shelf that is kept unit by unit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.stock import Stock


def one(value):
    return np.array([value], float)


def fresh(life, freshest_first=0):
    ages = {"shelf_life": one(life), "freshest_first": one(freshest_first)}
    return Stock(expiring=np.zeros((1, 1)), **ages)


def unit_by_unit(orders, demands, lead, life, freshest_first, backorders):
    shelf, waiting, rows = [], 0, []
    for period, demand in enumerate(demands):
        shelf += [period + life - 1] * (orders[period - lead] if period >= lead else 0)
        wanted = demand + waiting
        while wanted and shelf:
            shelf.pop(-1 if freshest_first else 0)
            wanted -= 1
        waiting, waste = wanted * backorders, shelf.count(period)
        shelf = shelf[waste:]
        rows.append((min(wanted, demand), len(shelf) - waiting, waste))
    return rows


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize("freshest_first", [0, 1])
@pytest.mark.parametrize(("lead", "life"), [(0, 1), (0, 3), (2, 2), (1, 5)])
def test_ages_are_those_of_a_shelf_kept_unit_by_unit(lead, life, freshest_first, backorders):
    orders, demands = np.random.default_rng(life).poisson([[[4.3]], [[4]]], (2, 3, 60))
    stock, rows = fresh(life, freshest_first), []
    for order, demand in zip(orders.T * 1.0, demands.T * 1.0, strict=True):
        stock = stock.with_order(order, one(lead))
        stock, flow = stock.advance(demand, np.array([backorders]))
        rows.append([flow.short, flow.closing, flow.waste])
    for path in range(3):
        terms = lead, life, freshest_first, backorders
        expected = unit_by_unit(orders[path].tolist(), demands[path].tolist(), *terms)
        assert_array_equal(np.array(rows)[:, :, path], expected)


def test_a_mix_of_customers_takes_whole_units_in_its_shares():
    stock = Stock(one(200), expiring=np.full((1, 101), 100.0), freshest_first=one(0.3))
    stock.expiring[:, :100] = 0
    for _ in range(101):
        stock, flow = stock.advance(one(stock.expiring.shape[1] > 1), np.array([False]))
        assert flow.closing % 1 == 0
    assert (flow.waste, flow.closing) == (30, 70)


@pytest.mark.parametrize(
    ("backorders", "closing", "lowest"), [(False, 60, 0), (True, 40, -20)], ids=["lost", "waiting"]
)
def test_a_delivery_within_a_period_comes_after_its_share_of_demand(backorders, closing, lowest):
    stock = Stock(one(10)).with_order(one(100), one(3 / 7))
    _, flow = stock.advance(one(70), np.array([backorders]))
    assert_allclose(np.r_[flow.short, flow.closing, flow.lowest], [20, closing, lowest])


def test_the_buyer_knows_what_is_late_and_not_when_it_will_come():
    stock = Stock()
    for order, actual in ((5, 4), (6, 3), (7, 2)):
        stock, _ = stock.with_order(one(order), one(2), one(actual)).advance(one(0), one(0) > 0)
    assert stock.due.tolist() == [[0, 18]]
    assert stock.as_promised(one(2)).due.tolist() == [[11, 7]]


@pytest.mark.parametrize(("mean", "sd", "review"), [(4, 1.41, 1), (0.5, 0.8, 1), (10, 5, 3)])
def test_lead_times_keep_their_sequence_and_have_the_stated_distribution(mean, sd, review):
    terms = InventoryTerms(lead_time=one(mean), lead_time_sd=one(sd), review_period=one(review))
    times = drawn_lead_times(terms.for_each(4000), np.random.default_rng(0).random((4000, 30)))
    assert (np.diff(times[:, ::review]) >= -review - 1e-9).all()
    gamma = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    assert stats.kstest(times[:, -1], gamma.cdf).pvalue > 0.01
