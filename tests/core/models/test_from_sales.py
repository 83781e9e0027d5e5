"""The models that are learnt from sales, against direct integration of prior × likelihood."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from newsvendor_cli import InputError, compare, solve

MONEY = {"unit_profit": 9, "unit_loss": 1}
LUMPY = [0, 7, 1, 0, 19, 3, 0, 0, 12, 2]


@pytest.mark.parametrize(
    ("sales", "sold_out", "horizon", "shape", "rate"),
    [
        ([0, 0, 1], [0, 0, 1], 3, 0, 0),
        ([4, 6, 5, 5], [0, 1, 1, 1], 200, 0, 0),
        ([300, 300, 300], [1, 1, 1], 1, 2, 0.01),
        ([2, 1, 60, 3], [0, 0, 1, 0], 2, 0, 0),
    ],
)
def test_censored_poisson(sales, sold_out, horizon, shape, rate):
    prior = {"model": "poisson", "prior_shape": shape, "prior_rate": rate}
    result = solve(sales=sales, sold_out=sold_out, horizon=horizon, **prior, **MONEY)
    theta = np.geomspace(1e-13, 6000, 100_001)
    log_weight = shape * np.log(theta) - rate * theta
    with np.errstate(divide="ignore"):
        for y, cut in zip(sales, sold_out, strict=True):
            log_weight += (
                stats.poisson.logsf(y - 1, theta) if cut else stats.poisson.logpmf(y, theta)
            )
    weight = special.softmax(log_weight)
    below, at = (weight @ stats.poisson.cdf(result.order - d, horizon * theta) for d in (1, 0))
    assert below < 0.9 <= at
    assert result.service_level == pytest.approx(at, rel=1e-9)
    assert result.mean_demand == pytest.approx(horizon * weight @ theta, rel=1e-9)


def test_the_censored_classical_rate_is_the_most_likely_one():
    def deviance(rate):
        return -stats.poisson.logpmf([1, 2], rate).sum() - 2 * stats.poisson.logsf(2, rate)

    best = optimize.minimize_scalar(deviance, bounds=(0.1, 20), options={"xatol": 1e-10}).x
    both = compare(sales=[1, 2, 3, 3], sold_out=[0, 0, 1, 1], **MONEY)
    assert both.classical.mean_demand == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("sales", "shape", "rate"),
    [(LUMPY, 0, 0), ([5, 6, 4], 0, 0), ([2, 0], 3, 2), ([300, 900, 150, 620], 0, 0)],
)
def test_negative_binomial(sales, shape, rate):
    prior = {"prior_shape": shape, "prior_rate": rate}
    result = solve(model="negative-binomial", sales=sales, horizon=2, **prior, **MONEY)
    log_k, t = np.meshgrid(np.linspace(-13, 15, 281), np.linspace(-16, 24, 801))
    k, p = np.exp(log_k), special.expit(-t)
    log_weight = stats.norm.logpdf(log_k, np.log(3), 2) + np.log(p * (1 - p))
    log_weight += stats.beta.logpdf(p, 1 + rate * k, shape) if shape else -np.log1p(-p)
    weight = special.softmax(log_weight + sum(stats.nbinom.logpmf(y, k, p) for y in sales))
    below, at = ((weight * stats.nbinom.cdf(result.order - d, 2 * k, p)).sum() for d in (1, 0))
    assert below < 0.9 <= at
    assert result.service_level == pytest.approx(at, rel=1e-7)
    assert result.mean_demand == pytest.approx(2 * (sum(sales) + shape) / (len(sales) + rate))


def test_the_classical_negative_binomial_is_the_most_likely_one():
    mean = np.mean(LUMPY)
    k = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(LUMPY, k, k / (k + mean)).sum(),
        bounds=(0.01, 50),
        options={"xatol": 1e-10},
    ).x
    classical = compare(model="negative-binomial", sales=LUMPY, **MONEY).classical
    assert classical.service_level == pytest.approx(
        stats.nbinom.cdf(classical.order, k, k / (k + mean))
    )
    steady = compare(model="negative-binomial", sales=[5, 6, 4], **MONEY).classical
    assert steady.service_level == pytest.approx(stats.poisson.cdf(8, 5))


def test_censored_exponential():
    result = solve(model="exponential", sales=[4, 9, 6, 7], sold_out=[0, 1, 0, 0], **MONEY)

    def posterior(rate):
        seen = stats.expon(scale=1 / rate)
        return seen.pdf([4, 6, 7]).prod() * seen.sf(9) / rate

    beyond = integrate.quad(lambda r: posterior(r) * np.exp(-r * result.order), 0, 3)[0]
    assert beyond / integrate.quad(posterior, 0, 3)[0] == pytest.approx(0.1, rel=1e-6)


def test_the_classical_normal_and_exponential_are_the_most_likely_ones():
    sales = [48.5, 61.0, 39.2, 55.4]
    normal = compare(model="normal", sales=sales, **MONEY).classical
    assert normal.order == pytest.approx(stats.norm.ppf(0.9, *stats.norm.fit(sales)))
    exponential = compare(model="exponential", sales=sales, **MONEY).classical
    assert exponential.order == pytest.approx(stats.expon.ppf(0.9, scale=np.mean(sales)))


@pytest.mark.parametrize("model", ["poisson", "negative-binomial", "exponential"])
def test_a_plain_prior_alone_has_the_stated_mean(model):
    result = solve(model=model, prior_mean=12, prior_sd=4, horizon=3, **MONEY)
    assert result.mean_demand == pytest.approx(36)


def test_a_plain_prior_is_the_gamma_with_those_moments():
    plain = solve(sales=[3, 5], prior_mean=12, prior_sd=4, **MONEY)
    assert plain.to_dict() == solve(sales=[3, 5], prior_shape=9, prior_rate=0.75, **MONEY).to_dict()


@pytest.mark.parametrize("model", ["normal", "empirical"])
def test_censoring_is_refused_by_name(model):
    with pytest.raises(InputError, match=f"model {model} cannot take sold_out"):
        solve(model=model, sales=[3, 4, 5], sold_out=[0, 1, 0], **MONEY)


def test_the_model_check_names_the_model_to_use():
    assert any("negative-binomial" in note for note in solve(sales=LUMPY, **MONEY).notes)
    assert solve(sales=[4, 6, 3, 5, 7, 2, 5], **MONEY).notes == []
