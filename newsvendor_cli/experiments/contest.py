"""Any policies under any truth, compared on common random numbers.

Each replication draws a history of n periods. Every policy then places one order, which is scored
exactly under the truth; or it goes on to order, sell and learn for many periods. Regret is the cost
above that of a policy that knows the truth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import decide
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.monte_carlo import SampleMoments, block_sizes
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.own_policy import OwnFunction
from newsvendor_cli.experiments.truth import Sample, Truth
from newsvendor_cli.experiments.worlds import ManyPeriods, OneOrder
from newsvendor_cli.loop.books import share
from newsvendor_cli.loop.findings import Cube
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Policy, Situation
from newsvendor_cli.loop.rules import BaseStock, Cover, MinMax
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.workers import Pool

_COLUMNS_OF_STOCK = ("fill_rate", "holding_cost", "shortage_cost", "waste", "waste_cost")
_COLUMNS_OF_ONE_ORDER = (
    *("regret", "regret_se", "profit", "service", "claimed_profit", "claimed_service"),
    *("gap", "gap_se", "profit_se", "service_se", "order", "unanswered", "relative_regret"),
    *_COLUMNS_OF_STOCK,
)
_COLUMNS_OF_MANY_PERIODS = (
    *("cost", "cost_se", "profit", "profit_se", "regret", "regret_se"),
    *("relative_regret", "relative_regret_se", "gap", "gap_se", "first_order", "unanswered"),
    *_COLUMNS_OF_STOCK,
)
_COLUMNS_BY_PERIOD = (
    *("order", "cost", "regret", "cumulative_regret", "regret_se", "cumulative_regret_se"),
)

Measures = dict[str, Floats]
"""Arrays whose first axis is the policies, and whose last is the replications."""


class Results(NamedTuple):
    table: pd.DataFrame
    """Means and standard errors, for each sample size and policy."""
    by_period: pd.DataFrame | None
    replications: pd.DataFrame | None


class _Block(NamedTuple):
    """The results of some replications. Each array's first axis is the sample sizes."""

    totals: dict[str, SampleMoments]
    by_period: dict[str, SampleMoments]
    values: dict[str, Floats]
    """Each replication's totals, if they are kept."""


@dataclass(frozen=True)
class Contest:
    truth: Truth
    policies: Sequence[Policy]
    sizes: Sequence[int]
    """The periods of demand that are seen before the first order."""
    terms: ItemTerms
    replications: int
    periods: int | None = None
    """None for a single order."""
    warm_up: int = 0
    """The first of those periods, which are not scored."""
    censored: bool = False
    """Whether a policy sees only the demand that it met."""
    margin: float = np.nan
    """Where stock carries over and prices are known, price − cost."""
    discount: float = 1
    """The factor on the money of each scored period after the first."""

    def check(self) -> None:
        """Refuse any policy that cannot take this truth's data, or start from so little."""
        n = min(self.sizes)
        panel = self.truth.typical(max(n, 1), censored=self.censored)
        ordering = range(n, n + self.periods) if self.periods else None
        for policy in self.policies:
            if n == 0 and not policy.starts_without_sales:
                prior = ", or a prior (prior_mean and prior_sd)" if policy.takes_prior else ""
                raise InputError(
                    f"policy {policy.name} cannot run at a sample size of 0: it has nothing to "
                    f"base its first order on. Give sample_sizes of 1 or more{prior}."
                )
        typical = Situation(panel, None, self.terms, panel.periods, ordering)
        for policy in self.policies:
            if objection := policy.objection(typical):
                raise InputError(
                    f"policy {policy.name} cannot run under truth {self.truth.name} at n = {n}: "
                    f"{objection}."
                )
        self.check_work()

    def check_work(self, *, stand_in: bool = False) -> None:
        """Refuse a run over many periods that would take hours.

        `stand_in` says that `reorder` will run in place of `optimal`.
        """
        if not self.periods:
            return
        rivals = [policy for policy in self.policies if not isinstance(policy, Optimal)]
        models = [policy.forecaster for policy in rivals if policy.forecaster]
        steps = self.periods * len(self.sizes)
        batched = max(self.replications, 100) * steps  # fewer are hardly quicker
        alone = sum(each.model.pools_items and not each.classical for each in models)
        dear = len(models) + stand_in + sum(isinstance(each, OwnFunction) for each in rivals)
        readers = sum(not isinstance(policy, BaseStock | MinMax | Cover) for policy in rivals)
        history = sum(self.sizes) / len(self.sizes) + self.periods / 2
        for amount, limit, what in (
            (steps * len(self.policies), 1e6, "rows by period"),
            (batched * (len(rivals) + 1), 2e8, "orders"),
            (self.replications * steps * alone, 1e5, "orders under adaptive"),
            (batched * dear, 2e7, "orders under a model or a function"),
            (batched * history * readers, 2e10, "past periods for the policies to read"),
        ):
            if amount > limit:
                raise InputError(
                    f"This run counts as {amount:,.0f} {what}; the limit is {limit:,.0f}. "
                    "Ask for fewer replications, periods, sample_sizes or policies."
                )

    def run(self, optimal: Optimal, seed: int, pool: Pool, *, detail: bool) -> Results:
        """Measure regret against `optimal`, whether or not that is among the policies.

        With `detail`, keep each replication's totals.
        """
        sizes = block_sizes(self.replications, self._block_size)
        work = partial(self._block, optimal, seed, detail)
        if self.periods and len(sizes) == 1:  # the periods then show the progress
            blocks = [work(0, sizes[0], pool)]
        else:
            tasks = (partial(work, block, count, Pool()) for block, count in enumerate(sizes))
            blocks = list(pool.run(tasks, len(sizes), "Replicating"))
        totals = _means_and_errors([block.totals for block in blocks])
        totals["relative_regret"] = share(totals["regret"], totals["least"])
        totals["fill_rate"] = 1 - share(totals["short"], totals["demand"])
        by_period = replications = None
        if self.periods:
            totals["relative_regret_se"] = _error_of_relative_regret(totals)
            series = _means_and_errors([block.by_period for block in blocks])
            by_period = self._table({key: series[key] for key in _COLUMNS_BY_PERIOD}, "period")
        if detail:
            kept = (key for key in blocks[0].values if key not in ("least", "short", "demand"))
            values = {key: np.dstack([block.values[key] for block in blocks]) for key in kept}
            replications = self._table(values, "replication")
        columns = _COLUMNS_OF_MANY_PERIODS if self.periods else _COLUMNS_OF_ONE_ORDER
        return Results(self._table({key: totals[key] for key in columns}), by_period, replications)

    @property
    def _block_size(self) -> int:
        """The replications that are drawn together. It fixes the random streams."""
        if self.periods:
            worth_the_overhead = max(2**17 // self.periods, 256)
            return min(worth_the_overhead, 2**22 // (max(self.sizes) + self.periods))
        drifting = ceil(self.terms.horizon[0]) * bool(self.truth.drift)
        return min(2**13, 2**23 // (max(self.sizes) + drifting))

    def _block(
        self, optimal: Optimal, seed: int, detail: bool, block: int, count: int, pool: Pool
    ) -> _Block:
        periods, horizon = self.periods or 0, 1 if self.periods else self.terms.horizon[0]
        sample = Sample(self.truth, count, max(self.sizes) + periods, horizon, seed, block)
        replications = range(block * self._block_size, block * self._block_size + count)
        totals, by_period, kept = [], [], []
        for n in self.sizes:  # one at a time, so that memory does not grow with their number
            told = optimal.told(sample, range(n, n + max(periods, 1)))
            policies = [told if isinstance(each, Optimal) else each for each in self.policies]
            policies = [
                each.started(seed, replications) if isinstance(each, OwnFunction) else each
                for each in policies
            ]
            if periods:
                values, series = self._many_periods(policies, told, sample, n, pool)
            else:
                values, series = self._one_order(policies, sample, n, pool), {}
            totals.append({key: SampleMoments.of(each) for key, each in values.items()})
            by_period.append(series)
            kept.append(values if detail else {})
        return _Block(
            {key: SampleMoments.stacked([each[key] for each in totals]) for key in totals[0]},
            {key: SampleMoments.stacked([each[key] for each in by_period]) for key in by_period[0]},
            {key: np.array([each[key] for each in kept]) for key in kept[0]},
        )

    def _one_order(self, policies: list[Policy], sample: Sample, n: int, pool: Pool) -> Measures:
        """Score each policy's order. `least` is the best order's cost of units short and left."""
        world, costs = OneOrder(sample, n), self.terms.costs
        ledger = run(world, [Contender(policy, self.terms) for policy in policies], pool)
        money = Terms(Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty))
        best, profit = decide(world.demand, money), ledger.entries.profit(costs)[..., 0]
        happened = outcomes(ledger.entries, self.terms)
        return {
            "order": ledger.entries.order[..., 0],
            "regret": best.expected_profit - profit,
            "profit": profit,
            "service": ledger.entries.enough[..., 0],
            "claimed_profit": ledger.claims[0, ..., 0],
            "claimed_service": ledger.claims[1, ..., 0],
            "gap": profit - profit[0],
            "unanswered": 1.0 - ledger.answered[..., 0],
            "least": best.mismatch_cost + np.zeros(profit.shape),
            **{key: happened[key][..., 0] for key in (*_COLUMNS_OF_STOCK[1:], "short", "demand")},
        }

    def _many_periods(
        self, policies: list[Policy], optimal: Optimal, sample: Sample, n: int, pool: Pool
    ) -> tuple[Measures, dict[str, SampleMoments]]:
        """Return each policy's totals over the scored periods, and its moments by period."""
        best, rows, series = self._play(optimal, sample, n, pool), [], []
        for policy in policies:
            played, unanswered = best if policy is optimal else self._play(policy, sample, n, pool)
            order, cost, least = played["order"], played["cost"], best[0]["cost"]
            totals = {key: each[:, self.warm_up :].sum(axis=1) for key, each in played.items()}
            totals["least"] = least[:, self.warm_up :].sum(axis=1)
            rows.append(totals | {"first_order": order[:, 0], "unanswered": unanswered})
            scored = np.arange(cost.shape[1]) >= self.warm_up
            each_period = (order, cost, cost - least, np.cumsum((cost - least) * scored, axis=1))
            series.append([SampleMoments.of(each.T) for each in each_period])
        found = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        found |= {"regret": found["cost"] - found["least"], "gap": found["cost"][0] - found["cost"]}
        keys = (*_COLUMNS_OF_MANY_PERIODS, "least", "short", "demand")
        by_measure = map(SampleMoments.stacked, zip(*series, strict=True))
        by_period = dict(zip(_COLUMNS_BY_PERIOD, by_measure, strict=False))
        return {key: found[key] for key in keys if key in found}, by_period

    def _play(
        self, policy: Policy, sample: Sample, n: int, pool: Pool
    ) -> tuple[dict[str, Floats], Floats]:
        """Run one policy through a world of its own.

        Return its `outcomes` and profit by replication and period, with the money discounted; and
        1 for each replication in which it once had no answer.
        """
        terms, censored = self.terms, self.censored and not isinstance(policy, Optimal)
        world = ManyPeriods(sample, n, self.periods or 0, terms, censored)
        pool = Pool() if isinstance(policy, OwnFunction) else pool  # its memory must stay here
        entries = run(world, [Contender(policy, terms)], pool).entries.at(0)
        played = outcomes(entries, terms)
        margin = self.margin if terms.inventory else terms.costs.unit_profit - terms.costs.penalty
        played["profit"] = margin * entries.demand - played["cost"]
        factors = self.discount ** np.maximum(np.arange(world.steps) - self.warm_up, 0)
        for key in ("cost", "profit", "holding_cost", "shortage_cost", "waste_cost"):
            played[key] = played[key] * factors
        return played, 1.0 * world.unanswered

    def _table(self, figures: dict[str, Floats], counter: str = "") -> pd.DataFrame:
        """Lay out arrays by sample size and policy, and by any further axis, counted from 1."""
        axes: dict[str, Sequence[object]] = {"policy": [policy.name for policy in self.policies]}
        if counter:
            axes[counter] = list(range(1, next(iter(figures.values())).shape[2] + 1))
        return Cube(pd.DataFrame({"n": self.sizes}), axes, figures).table()


def outcomes(entries: Entries, terms: ItemTerms) -> dict[str, Floats]:
    """Return the units and the costs of some entries. Leftovers that are lost count as waste."""
    if terms.inventory:
        holding, shortage, ordering, waste = entries.carrying_costs(terms.inventory)
    else:
        shortage = terms.costs.unit_profit * entries.short
        waste = terms.costs.unit_loss * entries.closing
        holding, ordering = np.zeros(waste.shape), terms.rules.fixed_cost * (entries.order > 0)
    return {
        "order": entries.order,
        "demand": entries.demand,
        "short": entries.short,
        "waste": entries.waste if terms.inventory else entries.closing,
        "holding_cost": holding,
        "shortage_cost": shortage,
        "waste_cost": waste,
        "cost": holding + shortage + ordering + waste,
    }


def _means_and_errors(blocks: Sequence[dict[str, SampleMoments]]) -> dict[str, Floats]:
    figures: dict[str, Floats] = {}
    for key in blocks[0]:
        moments = reduce(SampleMoments.joined, (block[key] for block in blocks))
        figures |= {key: moments.means, f"{key}_se": moments.errors}
    return figures


def _error_of_relative_regret(totals: dict[str, Floats]) -> Floats:
    """Return the error of r = mean regret / the optimum's mean cost, by the delta method.

    That is the error of the mean of regret − r · least, over the optimum's mean cost. The
    covariance that it needs follows from cost = regret + least.
    """
    ratio, of_regret = totals["relative_regret"], totals["regret_se"] ** 2
    of_least = totals["least_se"] ** 2
    twice_covariance = totals["cost_se"] ** 2 - of_regret - of_least
    variance = of_regret - ratio * twice_covariance + ratio**2 * of_least
    return share(np.sqrt(np.maximum(variance, 0)), totals["least"])
