"""With no model named, sales that reject the Poisson model get one that fits."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli import compare, simulate, solve
from newsvendor_cli.core.models.poisson import overdispersed
from newsvendor_cli.core.panel import Panel

LUMPY = {"sales": [0, 0, 40, 0, 2, 0, 55, 1, 0, 30], "service_level": 0.95}


def test_every_command_for_one_item_uses_it_and_says_so(run):
    named = solve(**LUMPY, model="negative-binomial")
    assert named.order > 40 and not named.notes
    for found in (solve(**LUMPY), compare(**LUMPY).bayesian, simulate(**LUMPY).exact):
        assert found.order == named.order
        assert found.note_codes == ["overdispersed"] and "negative-binomial" in found.notes[0]
    sales = ",".join(map(str, LUMPY["sales"]))
    swept = run.json(f"solve --sales {sales} --sweep service_level=0.5,0.95")
    assert swept["sweep"][1]["order"] == named.order and len(swept["notes"]) == 1


def test_a_named_model_stands():
    found = solve(**LUMPY, model="poisson")
    assert found.order == stats.nbinom.ppf(0.95, 128, 10 / 11)
    assert found.note_codes == ["poor_fit"]


def test_steady_sales_and_the_papers_inputs_keep_the_poisson_model():
    steady = solve(sales=[3, 0, 4, 2, 5], service_level=0.95)
    assert (steady.order, steady.notes) == (stats.nbinom.ppf(0.95, 14, 5 / 6), [])
    bursts = solve(interarrival_times=[0.001] * 9 + [9.991], service_level=0.95)
    assert (bursts.order, bursts.notes) == (stats.nbinom.ppf(0.95, 10, 10 / 11), [])


def test_lumps_that_sold_out_count_as_evidence():
    sales = np.minimum(LUMPY["sales"], 20)
    found = solve(sales=sales, sold_out=sales == 20, service_level=0.95)
    assert found.order > 20 and "negative-binomial" in found.notes[0]


def test_more_data_is_named_as_not_valued():
    found = solve(sales=LUMPY["sales"], price=10, cost=1, more_data=[5])
    assert found.value_of_data == [None] and "more_data is not valued" in found.notes[-1]


@pytest.mark.parametrize(("mean", "shape"), [(13, 0.25), (10, 2), (100, 20)])
def test_it_delivers_about_what_it_claims(mean, shape):
    truth, rng = stats.nbinom(shape, shape / (shape + mean)), np.random.default_rng(0)
    found = [solve(sales=truth.rvs(30, rng), service_level=0.95) for _ in range(50)]
    gaps = [each.service_level - truth.cdf(each.order) for each in found]
    assert abs(np.mean(gaps)) < 0.03


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(("mean", "stock"), [(2, 99), (2, 1), (3, 3), (30, 25)])
def test_poisson_sales_are_seldom_rejected_however_they_sell_out(mean, stock, timed):
    rng = np.random.default_rng(0)
    last = rng.gamma(stock, 1 / mean, (2000, 20))  # when the last unit would go
    sales = np.where(last < 1, stock, rng.binomial(stock - 1, np.minimum(1 / last, 1))) * 1.0
    times = np.where(last < 1, last, np.nan) if timed else None
    panel = Panel(sales, np.ones(20), last < 1, sold_out_at=times)
    assert overdispersed(panel)[(last >= 1).any(axis=1)].mean() < 0.025
