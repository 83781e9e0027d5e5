"""The paper's experiments, run once for its tables, figures and claims."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import decide
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.models import poisson
from newsvendor_cli.core.prior import Prior
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.sampling import Estimates, sample
from newsvendor_cli.experiments.table_1 import Integral, Trial, replications, table_row
from newsvendor_cli.workers import Pool


class Run:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.terms = Terms(Costs.of(published.UNIT_PROFIT, published.UNIT_LOSS))
        self.trial = trial = Trial(published.TRUE_RATE, published.HORIZON, self.terms, Prior())
        evidence = (published.ARRIVALS, published.ELAPSED, trial.horizon)
        self.bayesian = decide(poisson.from_arrivals(*evidence, trial.prior).demand, self.terms)
        self.classical = decide(poisson.classical_from_arrivals(*evidence).demand, self.terms)

        sizes, pool = list(published.TABLE_1), Pool()
        self.replications = dict(
            replications(trial, sizes, published.REPLICATIONS, seed, pool, detail=False)
        )
        self.integrals = {n: Integral(trial, n) for n in sizes}
        self.table_1 = {n: table_row(trial, n, self.replications[n]) for n in sizes}
        self.table_1_exact = {n: self.integrals[n].row() for n in sizes}
        self.samples = [
            Estimates(
                sample(self.bayesian.demand.draw, draws, seed, pool),
                self.terms,
                published.CONFIDENCE,
            )
            for draws in published.DRAWS
        ]

    def pmf_difference(self, count: int) -> Floats:
        """Figure 4: p₂(k) − p₁(k) for k below `count`."""
        return pmf(self.bayesian.demand, count) - pmf(self.classical.demand, count)


def pmf(demand: Demand, count: int) -> Floats:
    return np.diff(demand.at(np.arange(-1, count)).service)
