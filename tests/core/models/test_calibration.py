"""With parameters drawn from a proper prior, the stated service level is the achieved one."""

import numpy as np
import pytest

from newsvendor_cli.core.models import compound
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.panel import Panel

PRIOR = Prior(shape=4, rate=1.5)
PERIODS, HORIZON = 4, 3


def check(forecast, demand):
    stock, stated, _ = forecast.demand.quantile(0.8)
    error = np.sqrt((stated * (1 - stated)).sum()) / len(demand)
    assert (demand <= stock).mean() == pytest.approx(stated.mean(), abs=4 * error)


def check_sales(name, periods, stock=np.inf):
    past, future = periods[:, :PERIODS], periods[:, PERIODS:].sum(axis=1)
    panel = Panel(np.minimum(past, stock) * 1.0, np.ones(PERIODS), past >= stock)
    model = model_class(name)(name, PRIOR)
    check(model.fit(panel).predict(panel, np.full(len(past), float(HORIZON))), future)


def rates(rng, count):
    return rng.gamma(PRIOR.shape, 1 / PRIOR.rate, (count, 1)) * np.ones(PERIODS + HORIZON)


@pytest.mark.parametrize("stock", [np.inf, 3])
def test_poisson(stock):
    rng = np.random.default_rng(0)
    check_sales("poisson", rng.poisson(rates(rng, 4000)), stock)


@pytest.mark.parametrize("stock", [np.inf, 0.5])
def test_exponential(stock):
    rng = np.random.default_rng(0)
    check_sales("exponential", rng.exponential(1 / rates(rng, 20_000)), stock)


def test_negative_binomial():
    rng = np.random.default_rng(0)
    k = rng.lognormal(np.log(3), 2, (4000, 1))
    p = rng.beta(1 + PRIOR.rate * k, PRIOR.shape)
    check_sales("negative-binomial", rng.negative_binomial(k, p, (4000, PERIODS + HORIZON)))


def test_normal_whatever_its_parameters():
    rng = np.random.default_rng(0)
    mean, sd = rng.normal(100, 10, (20_000, 1)), rng.gamma(3, 2, (20_000, 1))
    check_sales("normal", rng.normal(mean, sd, (20_000, PERIODS + HORIZON)))


def test_compound():
    rng, count, prior = np.random.default_rng(0), 800, Prior(shape=1.5, rate=1)
    rate, sizes = rng.gamma(1.5, 1, count), rng.dirichlet([0.5] * 3, count)
    seen, coming = (rng.poisson(rate[:, None] * sizes * time) for time in (PERIODS, HORIZON))
    times = np.array([PERIODS * 1.0]), np.array([HORIZON * 1.0])
    check(compound.from_counts(seen * 1.0, *times, prior), coming @ [1, 2, 3])
