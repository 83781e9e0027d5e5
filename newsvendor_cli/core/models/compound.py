"""The paper's full model: Poisson arrivals whose purchase sizes have a Dirichlet posterior."""

from collections.abc import Sequence

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, aligned, floats
from newsvendor_cli.core.demand.compound import Clients, Compound
from newsvendor_cli.core.demand.compound_pmf import exact_table
from newsvendor_cli.core.demand.negative_binomial import NegativeBinomial
from newsvendor_cli.core.demand.poisson import Poisson
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.demand.stack import Stack
from newsvendor_cli.core.demand.table import Table
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.observed import Observed, no_ceiling
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior
from newsvendor_cli.errors import InputError

SIMULATED = "no exact method is affordable here, so the figures come from posterior sampling"


def from_counts(counts: Floats, elapsed: Floats, horizon: Floats, prior: Prior) -> Forecast:
    """(11) to (14). `counts` has a row for each item, or one for all, of c₁ … c_q."""
    counts = np.atleast_2d(counts)
    weights, sizes = counts + prior.size, np.arange(1, counts.shape[1] + 1)
    if not weights.any(axis=1).all():
        raise InputError("order_sizes are all 0, so size_prior must be above 0.")
    arrivals = counts.sum(axis=1)
    shape, notes = prior.shape_after(arrivals)
    expected = horizon * shape / (prior.rate + elapsed)

    def mean_size(weights: Floats) -> Floats:
        return (weights * sizes).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)

    shift = mean_size(weights) / np.maximum(mean_size(weights * (counts > 0)), 1e-9) - 1
    moved = (np.abs(shift) > 0.1) & (arrivals > 0)
    by = f"{shift[0]:+.0%}" if len(shift) == 1 else "more than 10%"
    notes[f"the prior on unseen sizes moves mean demand by {by} (lower size_prior)"] = moved
    forecast = _tabulated(_rows(shape, expected, sizes, weights))
    return Forecast(forecast.demand, notes | forecast.notes, simulated=forecast.simulated)


def classical_from_counts(counts: Floats, elapsed: Floats, horizon: Floats) -> Forecast:
    counts = np.atleast_2d(counts)
    expected = horizon * counts.sum(axis=1) / elapsed
    return _tabulated(
        _rows(np.array([np.inf]), expected, np.arange(1, counts.shape[1] + 1), counts)
    )


def predict(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """Each purchase in a log is a client. The prior covers only the sizes that an item has sold."""
    assert panel.purchases is not None
    seen, bought = Observed.of(panel), panel.purchases
    counted = np.flatnonzero(seen.exposure[bought.item, bought.period])
    counted = counted[np.argsort(bought.item[counted], kind="stable")]
    arrivals = np.bincount(bought.item[counted], minlength=len(panel))
    quantities = np.split(bought.quantity[counted], np.cumsum(arrivals)[:-1])
    fractional = np.array([(units % 1).any() for units in quantities])
    improper = seen.time + prior.rate == 0
    shape, notes = prior.shape_after(arrivals)
    expected = horizon * shape / np.where(improper, 1, seen.time + prior.rate)
    items = []
    for i, units in enumerate(quantities):
        usable = units.size and not fractional[i]
        sizes, counts = np.unique(units if usable else [1], return_counts=True)
        items.append(
            Clients(shape[i], expected[i], sizes.astype(np.int64), floats(counts) + prior.size)
        )
    forecast = _tabulated(items)
    unanswered = no_ceiling(panel, improper) | {
        "the compound model needs whole quantities (use model adaptive)": fractional
    }
    return Forecast(forecast.demand, notes | forecast.notes, unanswered, forecast.simulated)


def _rows(shape: Floats, expected: Floats, sizes: Ints, weights: Floats) -> list[Clients]:
    shape, expected = aligned(shape, expected)
    rows = np.broadcast_to(weights, (len(shape), len(sizes)))
    return [
        Clients(s, e, sizes[row > 0], row[row > 0])
        for s, e, row in zip(shape, expected, rows, strict=True)
    ]


def _tabulated(items: Sequence[Clients]) -> Forecast:
    demands, simulated = zip(*map(_demand, items), strict=True)
    return Forecast(Stack(demands), {SIMULATED: np.array(simulated)}, simulated=np.array(simulated))


def _demand(clients: Clients) -> tuple[Demand, bool]:
    """One item's demand, and whether it had to be simulated."""
    if clients.expected == 0 or clients.sizes[-1] == 1:
        if np.isinf(clients.shape):
            return Poisson(clients.expected), False
        return NegativeBinomial(clients.shape, clients.expected), False
    if clients.expected > 1e15:
        raise InputError("Over 1e15 clients are expected. Shorten the horizon.")
    if table := exact_table(clients):
        return Compound(clients, table), False
    count = int(np.clip(2e7 / clients.cost_of_a_draw, 2000, 1e6))
    return Compound(clients, Table.of(clients.draw(np.random.default_rng(0), count))), True
