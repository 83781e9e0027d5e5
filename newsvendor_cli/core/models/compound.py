"""The paper's full model: Poisson arrivals whose purchase sizes have a Dirichlet posterior."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.batches import Interleaved
from newsvendor_cli.core.demand.compound import Clients, Compound, exact_table
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import MOST_COUNTED, Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior
from newsvendor_cli.errors import InputError

_MOST_SIZES = 20_000
_SIMULATED = "no exact method is affordable here, so the figures come from posterior sampling"


def from_counts(counts: Floats, elapsed: Floats, horizon: Floats, prior: Prior) -> Forecast:
    """The predictive demand under the posteriors (13), of the rate, and (14), of the sizes.

    `counts` holds c₁ … c_q, with shape (q,) or (items, q). `elapsed` is Σv and `horizon` is T.
    """
    counts = np.atleast_2d(counts)
    weights, sizes = counts + prior.size, np.arange(1, counts.shape[1] + 1)
    if not weights.any(axis=1).all():
        raise InputError("order_sizes are all 0, so size_prior must be above 0.")
    arrivals = counts.sum(axis=1)
    shape, note = prior.shape_after(arrivals)
    expected = horizon * shape / (prior.rate + elapsed)

    def mean_size(weights: Floats) -> Floats:
        return (weights * sizes).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)

    shift = mean_size(weights) / np.maximum(mean_size(weights * (counts > 0)), 1e-9) - 1
    moved = (np.abs(shift) > 0.1) & (arrivals > 0)
    by = f"{shift[0]:+.0%}" if len(shift) == 1 else "more than 10%"
    text = f"the prior on unseen sizes moves mean demand by {by} (lower size_prior)"
    forecast = _tabulated(_rows(shape, expected, weights))
    return replace(forecast, notes=(note, Note("size_prior", text, moved), *forecast.notes))


def classical_from_counts(counts: Floats, elapsed: Floats, horizon: Floats) -> Forecast:
    counts = np.atleast_2d(counts)
    expected = horizon * counts.sum(axis=1) / elapsed
    return _tabulated(_rows(floats(np.inf), expected, counts))


class CompoundModel(Model):
    """Clients arrive as in `PoissonModel`, and each buys j units with unknown probability Pⱼ.

        D = X₁ + … + X_N,  P ~ Dirichlet(c₁ + s, …, c_q + s)

    cⱼ clients bought j units, and s is the prior's weight on each size: the paper's (10) to (14).
    Each purchase in a log is a client, and the prior then covers only the sizes that an item sold.
    """

    stock_outs = "refused"
    takes_prior = takes_arrivals = takes_times = needs_purchases = True
    chunk = 64

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return self._from_log(panel, horizon, self.prior, known=False)

    @staticmethod
    def _from_log(panel: Panel, horizon: Floats, prior: Prior, *, known: bool) -> Forecast:
        assert panel.purchases is not None
        seen, bought = Observed.of(panel), panel.purchases
        counted = np.flatnonzero(seen.exposure[bought.item, bought.period])
        counted = counted[np.argsort(bought.item[counted], kind="stable")]
        arrivals = np.bincount(bought.item[counted], minlength=len(panel))
        quantities = np.split(bought.quantity[counted], np.cumsum(arrivals)[:-1])
        fractional = np.array([(units % 1).any() for units in quantities])
        improper = seen.time + prior.rate == 0
        shape, note = prior.shape_after(arrivals)
        time = np.where(improper, 1, seen.time + prior.rate)
        expected = horizon * (arrivals if known else shape) / time
        shape = np.full(len(panel), np.inf) if known else shape
        items = []
        for i, units in enumerate(quantities):
            usable = units.size and not fractional[i]
            sizes, counts = np.unique(units if usable else [1], return_counts=True)
            items.append(
                Clients(shape[i], expected[i], sizes.astype(np.int64), floats(counts) + prior.size)
            )
        forecast = _tabulated(items)
        text = "the compound model needs whole quantities (use model adaptive)"
        unanswered = (*no_ceiling(panel, improper), Note("fractional_sales", text, fractional))
        unanswered += forecast.unanswered
        return replace(forecast, notes=(note, *forecast.notes), unanswered=unanswered)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """The rate and the shares of the sizes as they were seen."""
        return self._from_log(panel, horizon, Prior(size=0), known=True)


def _rows(shape: Floats, expected: Floats, weights: Floats) -> list[Clients]:
    """Each item's clients, from the Dirichlet `weights` of the sizes 1 … q."""
    shape, expected = aligned(shape, expected)
    rows = np.broadcast_to(weights, (len(shape), weights.shape[1]))
    return [
        Clients(s, e, np.flatnonzero(row) + 1, row[row > 0])
        for s, e, row in zip(shape, expected, rows, strict=True)
    ]


def _tabulated(items: Sequence[Clients]) -> Forecast:
    demands, methods = zip(*map(_demand, items), strict=True)
    sampled = Note("simulated", _SIMULATED, np.array(methods) == "simulation")
    too_many = Note(
        "too_many_sizes",
        f"over {_MOST_SIZES:,} purchase sizes and as many clients are too many to simulate "
        "(count in larger units, or lower size_prior to 0)",
        np.array(methods) == "none",
    )
    return Forecast(
        Interleaved(demands, np.arange(len(items))),
        (sampled,),
        (too_many,),
        simulated=sampled.items,
    )


def _demand(clients: Clients) -> tuple[Demand, Literal["exact", "simulation", "none"]]:
    """One item's demand, and the method behind it."""
    if clients.mean > MOST_COUNTED:  # it gets no order, and only its mean is looked at
        return Discrete([np.ceil(clients.mean)], [1]), "exact"
    if clients.expected == 0 or clients.sizes[-1] == 1:
        if np.isinf(clients.shape):
            return Poisson(clients.expected), "exact"
        return NegativeBinomial(clients.shape, clients.expected), "exact"
    if table := exact_table(clients):
        return table, "exact"
    if clients.cost_of_a_draw > _MOST_SIZES:
        return Poisson(0), "none"
    count = int(np.clip(2e7 / clients.cost_of_a_draw, 2000, 1e6))
    drawn = clients.draw(np.random.default_rng(0), count)
    return Compound(clients, *np.unique(drawn, return_counts=True)), "simulation"
