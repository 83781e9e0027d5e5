"""The negative binomial model with stock-outs, against brute force on a fine grid."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from newsvendor_cli import solve
from newsvendor_cli.core.models.negative_binomial import JointPosterior, NegativeBinomialModel
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.panel import Panel

CASES = {
    "lumpy": ([0, 0, 12, 1, 12, 3, 0, 12, 7, 0], 12, Prior(), 1),
    "steady, far ahead": ([9, 11, 10, 11, 8, 11, 11, 7], 11, Prior(), 20),
    "always sold out": ([6, 6, 6], 6, Prior(1, 1 / 12), 2),
    "a stated prior": ([6, 6, 2], 6, NegativeBinomialModel.prior_with(12, 4), 2),
    "the same, not sold out": ([0, 1, 0, 0], 9, NegativeBinomialModel.prior_with(100, 1), 1),
    "only zeros seen in full": ([0, 0, 4, 0], 4, Prior(), 1),
    "large": ([900, 1500, 1500, 420, 1310, 1500], 1500, Prior(), 3),
}


def panel_of(sales, stock):
    sales = np.atleast_2d(sales) * 1.0
    return Panel(sales, np.ones(sales.shape[1]), sales >= stock)


def log_likelihood(sales, stock, k, p):
    seen = sum(stats.nbinom.logpmf(x, k, p) for x in sales if x < stock)
    tail = np.maximum(stats.nbinom.sf(stock - 1, k, p), 1e-300)
    return seen + sum(x >= stock for x in sales) * np.log(tail)


@pytest.mark.parametrize(("sales", "stock", "prior", "horizon"), CASES.values(), ids=CASES)
def test_the_censored_posterior_is_that_of_brute_force(sales, stock, prior, horizon):
    t, u = np.meshgrid(np.arange(-10, 13, 0.4), np.arange(-9, 22, 0.025))
    k, p = np.exp(t), special.expit(t - u)
    density = stats.norm.logpdf(t, np.log(3), 2) + log_likelihood(sales, stock, k, p)
    if prior.stated:
        density += stats.gamma.logpdf(np.exp(u), prior.shape, scale=1 / prior.rate) + u
    else:
        a, b = 1 + prior.rate * k, prior.shape
        density += a * np.log(p) + b * special.log_expit(u - t)
        density -= special.betaln(a, b) if prior.proper else 0
    weights = special.softmax(density)
    weights, k, p = (each[weights > 1e-13] for each in (weights, k, p))

    model = NegativeBinomialModel(prior=prior)
    demand = model.predict(panel_of(sales, stock), np.array([horizon])).demand
    for level in (0.2, 0.9, 0.999):
        order, service, leftover = np.ravel(demand.quantile(level))
        below, at = (weights @ stats.nbinom.cdf(x, horizon * k, p) for x in (order - 1, order))
        assert below - 1e-7 < level <= at + 1e-7
        assert service == pytest.approx(at, abs=5e-6)
        sold = horizon * k * (1 - p) / p * stats.nbinom.cdf(order - 1, horizon * k + 1, p)
        assert leftover == pytest.approx(order * at - weights @ sold, rel=1e-4)


def test_a_stated_prior_has_the_stated_mean_and_sd():
    """Over a long time, demand a period is the unknown mean."""
    nothing = Panel(np.zeros((1, 0)), np.ones(0))
    model = NegativeBinomialModel(prior=NegativeBinomialModel.prior_with(10, 25))
    demand = model.predict(nothing, np.array([2000.0])).demand
    rates = demand.draw(np.random.default_rng(0), 20_000) / 2000
    assert (rates.mean(), rates.std()) == pytest.approx((10, 2), rel=0.03)


@pytest.mark.parametrize("periods", [6, 52])
def test_a_wide_prior_gives_way_to_a_run_of_zeros(periods):
    prior = {"prior_mean": 100, "prior_sd": 500}
    result = solve(model="negative-binomial", sales=[0] * periods, service_level=0.95, **prior)
    assert result.order == 0
    assert result.mean_demand < 1


@pytest.mark.parametrize(("sd", "order"), [(100, 82), (300, 0)])
def test_a_run_of_zeros_under_a_stated_prior_is_that_of_brute_force(sd, order):
    t, u = np.meshgrid(np.arange(-16, 13, 0.4), np.arange(-160, 10, 0.2))
    k, p, shape = np.exp(t), special.expit(t - u), (100 / sd) ** 2
    prior = stats.norm.logpdf(t, np.log(3), 2) + shape * (u - np.exp(u) / 100)
    weights = special.softmax(prior + 6 * k * np.log(p))
    stated = {"prior_mean": 100, "prior_sd": sd}
    result = solve(model="negative-binomial", sales=[0] * 6, service_level=0.95, **stated)
    below, at = ((weights * stats.nbinom.cdf(x, k, p)).sum() for x in (order - 1, order))
    assert below < 0.95 <= at
    assert (result.order, result.service_level) == (order, pytest.approx(at, abs=2e-6))


def test_a_vague_prior_keeps_its_weight_below_the_least_node():
    """P(D = 0 | k) is a ratio of Beta functions."""
    k = np.exp(np.arange(-15, 17, 0.1))
    seen, coming = (special.betaln(1 + (1e-3 + n) * k, 1e-3) for n in (4, 5))
    prior = stats.norm.logpdf(np.log(k), np.log(3), 2) - special.betaln(1 + 1e-3 * k, 1e-3)
    exact = special.softmax(prior + seen) @ np.exp(coming - seen)
    posterior = JointPosterior.of(panel_of([0] * 4, 9), Prior(1e-3, 1e-3), np.ones(1))
    assert 1 - posterior.demand(np.ones(1)).at(0).service == pytest.approx(1 - exact, rel=1e-4)


@pytest.mark.parametrize("stock", [12, np.inf])
def test_a_window_far_beyond_the_horizon_is_the_forecast_of_that_length(stock):
    panel, model = panel_of(CASES["lumpy"][0], stock), NegativeBinomialModel()
    window = model.predict(panel, np.ones(1)).window(np.zeros(1), np.array([300.0]))
    direct = model.predict(panel, np.array([300.0])).demand
    np.testing.assert_allclose(window.quantile([0.1, 0.9]), direct.quantile([0.1, 0.9]), rtol=1e-9)


@pytest.mark.parametrize("case", ["lumpy", "large"])
def test_classical_is_the_censored_maximum_likelihood(case):
    sales, stock, _, _ = CASES[case]
    best = optimize.minimize(
        lambda x: -log_likelihood(sales, stock, np.exp(x[0]), special.expit(x[0] - x[1])),
        [0, np.log(stock)],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    k, mean = np.exp(best.x)
    demand = NegativeBinomialModel().classical(panel_of(sales, stock), np.ones(1)).demand
    assert demand.mean == pytest.approx(mean, rel=1e-5)
    assert demand.at(stock).service == pytest.approx(stats.nbinom.cdf(stock, k, k / (k + mean)))


@pytest.mark.parametrize("growth", [1, 1.02])
def test_a_period_at_a_time_gives_the_posterior_of_the_whole_history(growth):
    means = np.array([[0.5], [10]]) * growth ** np.arange(120)
    demand = np.random.default_rng(0).negative_binomial(2, 2 / (2 + means))
    stock, prior, horizon = np.ceil(1.5 * means), Prior(1, 1 / 12), np.full(2, 3.0)
    panel = panel_of(np.minimum(demand, stock), stock)
    running, grids = JointPosterior.of(panel.span(0, 0), prior, horizon), []
    for now in range(1, 121):
        running = running.after(panel.span(0, now))
        grids.append(running.k)
        if now % 17 == 0:
            whole = JointPosterior.of(panel.span(0, now), prior, horizon).demand(horizon)
            order, service, _ = whole.quantile(0.9)
            assert running.demand(horizon).at(order).service == pytest.approx(service, abs=2e-5)
    assert len(set(map(id, grids[60:]))) < 12


@pytest.mark.parametrize("stock", [1.2e9, np.inf])
def test_huge_sales_scale_with_their_unit(stock):
    sales, model = np.minimum([7e8, 1.3e9, 9e8, 1.1e9, 1.6e9], stock), NegativeBinomialModel()
    huge, large = (
        model.predict(panel_of(sales / unit, stock / unit), np.ones(1)).demand.quantile(0.9).stock
        for unit in (1, 1e4)
    )
    assert huge == pytest.approx(1e4 * large, rel=1e-3)
