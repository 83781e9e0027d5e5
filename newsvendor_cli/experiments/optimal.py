"""The policy that knows the truth, which regret is measured against.

Where the critical ratio's quantile is not optimal, and demand is in whole units, the orders come
from relative value iteration, for the long-run average cost or the discounted cost (Puterman, 1994,
chapters 8 and 6). A state is the stock before an order. The states are all those that can be
reached from the opening stock, and each step between them is taken by `Stock.advance`, as in the
experiment itself.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from newsvendor_cli.catalogue.orders import offer
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Ragged, floats
from newsvendor_cli.core.demand.protocol import Demand, pmf
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.models.known import NOT_SUMMED
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs
from newsvendor_cli.experiments.worlds import Sample, Truth
from newsvendor_cli.loop.policy import Policy, Proposal, Situation
from newsvendor_cli.loop.world import Entries

MOST_STATES = 200_000
MOST_STEPS = 20_000_000
"""The limit on states × orders × demands."""
_TOO_MANY = f"there are over {MOST_STATES:,} states, or {MOST_STEPS:,} steps between them"
_MOST_SWEEPS = 50_000
_MOST_WORK = 1e10  # steps, over all the sweeps
_STEPS_AT_ONCE = 1 << 18
_TAIL = 1e-10
_TOLERANCE = 1e-7
_DAMPING = 0.8  # the aperiodicity transform: a cycle of orders would make the values oscillate


@dataclass(frozen=True)
class Optimal(Policy):
    """The orders with the least cost under the true demand, whatever service level was asked for.

    Where stock carries over, that is the least cost over an endless run.
    """

    truth: Truth
    is_base_stock: bool = False
    """Whether it is best to order up to the critical ratio's quantile in every period."""
    table: "BestOrders | None" = None
    inexact: str = ""
    """If the optimum is out of reach: why. The orders are then `reorder`'s for the true demand."""
    means: Floats | None = None
    """By replication and period of the run, or one for all periods; None for the stated mean."""

    starts_without_sales = True

    @classmethod
    def solved(cls, truth: Truth, terms: ItemTerms, discount: float = 1) -> Self:
        """Find the best orders by the cheapest method that is exact, if there is one."""
        policy = cls(truth, name="optimal")
        if (inventory := terms.inventory) is None:
            return policy
        is_summed = truth.family not in NOT_SUMMED or terms.horizon[0] == 1
        if _is_myopic(inventory) and is_summed and not truth.drift:
            return replace(policy, is_base_stock=True)
        try:
            return replace(policy, table=best_orders(truth, inventory, terms.stock, discount))
        except Unsolved as reason:
            return replace(policy, inexact=str(reason))

    def told(self, sample: Sample, periods: range) -> Self:
        """Return this policy, knowing the true means of the sample's replications."""
        means = [sample.means_after(n) for n in (periods if self.truth.drift else periods[:1])]
        return self if means[0] is None else replace(self, means=np.array(means).T)

    def propose(self, situation: Situation) -> Proposal:
        terms = _without_targets(situation.terms)
        if self.table:
            return Proposal(self.table.at(terms.stock))
        means = None
        if self.means is not None:
            means = self.means[:, min(situation.step, self.means.shape[1] - 1)]
        items = max(len(terms.stock.position), 1 if means is None else len(means))
        forecast = self.truth.forecast(terms.horizon, means, items)
        if self.is_base_stock:
            ratio = terms.costs.ratio
            level = forecast.demand.quantile(ratio).stock if ratio[0] > 0 else -np.inf
            return situation.up_to(level, whole=False)
        best = offer(terms, forecast)
        return Proposal(best.own, claims=partial(best.claims, best.own))


def is_plain(inventory: InventoryTerms) -> bool:
    """Say whether the inventory position is all that matters, with an order in every period."""
    is_irregular = inventory.varies | (inventory.lead_time % 1 > 0) | (inventory.review_period > 1)
    return not (is_irregular | inventory.sampled | inventory.perishable).any()


def _is_myopic(inventory: InventoryTerms) -> bool:
    """Say whether, with demand known, each order need only look as far as its own period.

    That is so when any amount can be ordered each period for nothing, nothing expires, and no
    sale can be lost while an order is on its way.
    """
    rules = inventory.rules
    in_lots = rules.fixed_cost.any() or rules.min_order.any() or not np.isnan(rules.pack_size).all()
    return is_plain(inventory) and not in_lots


def expected_cost(demand: Demand, level: Floats, inventory: InventoryTerms) -> Floats:
    """Return h·E(y − D)⁺ + p·E(D − y)⁺ at the level y."""
    held = demand.at(level).leftover
    return inventory.holding_cost * held + inventory.shortage_cost * (demand.mean - level + held)


def _without_targets(terms: ItemTerms) -> ItemTerms:
    """Let the money decide, if there is any."""
    if terms.inventory:
        inventory = replace(terms.inventory, service_level=floats(np.nan))
        return ItemTerms.repeated(inventory, terms.stock, seed=terms.seed, year=terms.year)
    costs = terms.costs
    if np.isnan(costs.unit_profit).any():
        return terms
    return replace(terms, costs=Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty))


class Unsolved(Exception):
    """Value iteration cannot take this setting. The message says why."""


@dataclass(frozen=True)
class _Encoding:
    """How a stock is written as a row of whole numbers."""

    lead_time: int
    lowest: int | None
    """With backorders only the inventory position matters. Any below this counts as this."""
    opening: Stock
    """It has what no period changes, such as the shelf life."""

    @property
    def names(self) -> list[str]:
        """The parts of a row, as a policy's own parameters name them."""
        due = [f"due_{period}" for period in range(max(self.lead_time, 1))]
        if self.opening.expiring is None:
            return ["on_hand", *due[1:]] if self.lowest is None else ["position"]
        return [*(f"expiring_{period}" for period in range(self._ages)), *due]

    @property
    def _ages(self) -> int:
        return max(int(self.opening.shelf_life[0]) - 1, 1)

    def rows(self, stock: Stock) -> Ints:
        if self.lowest is not None:
            return np.maximum(np.rint(stock.position), self.lowest).astype(np.int64)[:, None]
        due = np.zeros((len(stock.on_hand), max(self.lead_time, 1)))
        due[:, : stock.due.shape[1]] = stock.due[:, : due.shape[1]]
        if stock.expiring is None:
            due[:, 0] += stock.on_hand  # today's delivery is as good as on hand
            return np.rint(due).astype(np.int64)
        return np.rint(np.c_[stock.lots(len(due), self._ages), due]).astype(np.int64)

    def stock(self, rows: Ints) -> Stock:
        if self.opening.expiring is None:
            return Stock(floats(rows[:, 0]), np.c_[np.zeros(len(rows)), rows[:, 1:]])
        lots, due = np.split(floats(rows), [self._ages], axis=1)
        return replace(
            self.opening, on_hand=lots.sum(axis=1), due=due, expiring=lots.cumsum(axis=1)
        )


def _keys(rows: Ints) -> Ints:
    """Hash each row to 64 bits, in which so few states will not collide."""
    return rows @ np.random.default_rng(0).integers(1 << 62, size=rows.shape[1])


@dataclass(frozen=True, eq=False)
class BestOrders:
    encoding: _Encoding
    states: Ints
    orders: pd.Series
    """The best in each state, under its key. Every state that can be reached is there."""
    cost: float
    """Without a discount, the least cost a period in the long run."""

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.states, columns=self.encoding.names)
        table["order"] = self.orders.to_numpy(np.int64)
        return table.sort_values(self.encoding.names, ignore_index=True)

    def at(self, stock: Stock) -> Floats:
        order = floats(self.orders.loc[_keys(self.encoding.rows(stock))])
        lowest = self.encoding.lowest
        return order if lowest is None else order + np.maximum(lowest - stock.position, 0)


class _Actions(NamedTuple):
    """Some states, each with a run of orders that begins with 0, and where those lead."""

    states: Ints
    counts: Ints
    orders: Floats
    costs: Floats
    """By order, the expected cost of the period."""
    next_keys: Ints
    """By order and demand."""


def best_orders(
    truth: Truth, inventory: InventoryTerms, opening: Stock, discount: float
) -> BestOrders:
    """Solve for one item. Raise `Unsolved` if that is not possible or not affordable."""
    units = np.r_[np.nan_to_num(inventory.rules.pack_size), opening.on_hand, opening.due[0]]
    expires, lead_time = inventory.perishable[0], inventory.lead_time[0]
    for holds, reason in (
        (truth.drift, "the true mean drifts"),
        (truth.mean_sd, "each replication has its own true mean"),
        (not truth.whole, "demand is not in whole units"),
        ((units % 1).any(), "the packs or the opening stock are not whole units"),
        (inventory.varies[0] or lead_time % 1, "the lead time varies, or is not whole"),
        (expires and inventory.backorders[0], "there is a shelf life as well as backorders"),
        (expires and opening.freshest_first[0] % 1, "only some customers take the freshest unit"),
    ):
        if holds:
            raise Unsolved(reason)
    for slack in count(1):
        problem = _DecisionProcess(truth, inventory, opening, slack, discount)
        best = _solved(problem, int(inventory.review_period[0]))
        if not problem.may_hold_back(best.orders.max()):
            break
    return best


def _solved(problem: "_DecisionProcess", review_period: int) -> BestOrders:
    """Iterate until the change in V is the same in every state. That is the cost of a review.

        V(x) ← min over q of c(x, q) + γ·E V(x′),  less a constant

    Between reviews q is 0. Of the best orders, the least is taken.
    """
    states, counts, orders, costs, next_keys = problem.explore()
    index, runs, values = pd.Index(_keys(states)), Ragged(counts), np.zeros(len(states))
    # By order and next state, the chance times the discount γ.
    following = index.get_indexer(next_keys.ravel()).astype(np.int32)
    starts = np.arange(0, len(following) + 1, len(problem.chances), dtype=np.int32)
    chances = np.tile(problem.discount * problem.chances, len(orders))
    steps = sparse.csr_array((chances, following, starts), shape=(len(orders), len(states)))
    steps.sum_duplicates()
    idle_steps, idle_costs = steps[runs.starts], costs[runs.starts]
    for _ in range(min(_MOST_SWEEPS // review_period, int(_MOST_WORK / steps.nnz))):
        later = values
        for _ in range(review_period - 1):
            later = idle_costs + idle_steps @ later
        q_values = costs + steps @ later
        least = np.minimum.reduceat(q_values, runs.starts)
        if np.ptp(change := least - values) <= _TOLERANCE * max(change.max(), 1e-6 * costs.max()):
            cost = float(change.mean()) / review_period
            orders = np.where(q_values <= least[runs.owner] + 1e-9 * cost, orders, np.inf)
            best = pd.Series(np.minimum.reduceat(orders, runs.starts), index)
            return BestOrders(problem.encoding, states, best, cost)
        values += _DAMPING * (change - change[0])
    raise Unsolved("value iteration does not settle")


class _DecisionProcess:
    """The Markov decision process: the orders worth trying in each state, and where they lead."""

    def __init__(
        self, truth: Truth, inventory: InventoryTerms, opening: Stock, slack: int, discount: float
    ) -> None:
        """With a shelf life, each step of `slack` allows larger orders."""
        self._inventory, self._opening, self.discount = inventory, opening, discount
        self._pack = float(np.nan_to_num(inventory.rules.pack_size[0], nan=1))
        self._least_packs = max(np.ceil(inventory.rules.min_order[0] / self._pack), 1)
        self._waits, lead_time = bool(inventory.backorders[0]), int(inventory.lead_time[0])
        self._period = truth.demand().demand
        self._until_arrival = truth.demand(lead_time + 1).demand
        self._bound_orders(truth, slack)
        self._demands, self.chances = self._outcomes(self._period)
        lowest = None
        if self._waits:
            # Under a discount, an order is put off while that saves more than the backlog costs.
            saved = inventory.rules.fixed_cost[0] * (1 - discount)
            backlog = saved / max(inventory.shortage_cost[0] * discount**lead_time, 1e-300)
            depth = self._lot + min(backlog, MOST_STATES) + self._demands[-1] * inventory.horizon[0]
            lowest = -int(depth)
        self.encoding = _Encoding(lead_time, lowest, self._opening)
        if not self._waits and self._least_states(lead_time) > MOST_STATES:
            raise Unsolved(_TOO_MANY)

    def may_hold_back(self, order: float) -> bool:
        """Say whether a larger order than this was ruled out by a bound that is only a guess."""
        return bool(self._inventory.perishable[0]) and order + self._pack > self._largest

    def explore(self) -> _Actions:
        """Follow every order and demand from the opening stock, until no state is new."""
        frontier = self.encoding.rows(self._opening)
        if (lowest := self.encoding.lowest) is not None:
            frontier = np.arange(lowest, int(max(self._top, frontier[0, 0])) + 1)[:, None]
        known, steps, found = _keys(frontier), 0, list[_Actions]()
        while len(frontier):
            counts = self._order_counts(frontier)
            steps += int(counts.sum()) * len(self._demands)
            if len(known) > MOST_STATES or steps > MOST_STEPS:
                raise Unsolved(_TOO_MANY)
            size, reached = max(_STEPS_AT_ONCE // (counts.max() * len(self._demands)), 1), []
            for start in range(0, len(frontier), size):
                choices, rows = self._follow(frontier[start:][:size], counts[start:][:size])
                keys, first = np.unique(choices.next_keys, return_index=True)
                is_new = ~np.isin(keys, known, assume_unique=True)
                known = np.r_[known, keys[is_new]]
                found.append(choices)
                reached.append(rows[first[is_new]])
            frontier = np.concatenate(reached)
        return _Actions._make(map(np.concatenate, zip(*found, strict=True)))

    def _bound_orders(self, truth: Truth, slack: int) -> None:
        """Set the highest inventory position, and the largest order, that can be best.

        With lost sales they are the critical ratio's quantiles of demand until the next order
        arrives, and between two orders (Morton, 1969). Two lots are added to each. With a shelf
        life only the order is bounded, by a guess that counts some of the waste as holding.
        """
        inventory, rules, life = self._inventory, self._inventory.rules, self._opening.shelf_life[0]
        holding, shortage = np.nan_to_num(inventory.holding_cost[0]), inventory.shortage_cost[0]
        holding += np.nan_to_num(inventory.waste_cost[0]) / (4 * life)
        ratio = np.clip(shortage / (shortage + holding), 1e-9, 1 - 1e-9)
        economic = np.sqrt(2 * rules.fixed_cost[0] * self._period.mean[0] / holding)
        economic /= np.sqrt(ratio) if self._waits else 1
        self._lot = np.ceil(max(economic, self._pack - 1, rules.min_order[0]))
        self._top, self._largest = (
            truth.demand(float(periods[0])).demand.quantile(ratio).stock[0] + 2 * self._lot
            for periods in (inventory.horizon, inventory.review_period)
        )
        if inventory.perishable[0]:
            self._largest += self._pack * slack**2 - self._lot
            self._top = self._largest * (life + inventory.lead_time[0]) + self._opening.position[0]
        if self._top > MOST_STATES:
            raise Unsolved(_TOO_MANY)

    def _least_states(self, lead_time: int) -> int:
        """Count, without visiting them, some of the states: those with only small orders due."""
        if self._least_packs > 1:
            return 0
        size = int(min(self._largest, self._top / max(lead_time, 1)) // self._pack)
        life = int(self._opening.shelf_life[0]) if self._inventory.perishable[0] else 0
        return (size + 1) ** (max(lead_time + life - 1, 0) // int(self._inventory.review_period[0]))

    def _outcomes(self, demand: Demand) -> tuple[Floats, Floats]:
        """Return a period's demands and their chances. The last stands for all above it.

        No shelf holds more than the highest position, so with lost sales that one is exact if it
        has the mean of those that it stands for.
        """
        last = demand.quantile(1 - _TAIL).stock[0]
        if not self._waits:
            last = min(last, np.ceil(max(self._top, self._opening.position[0])))
        if last > MOST_STATES:
            raise Unsolved(_TOO_MANY)
        values = np.arange(last + 1)
        chances = pmf(demand, values)
        chances[-1] = max(1 - chances[:-1].sum(), 0)
        if not self._waits and chances[-1] > _TAIL:
            values[-1] = max((demand.mean[0] - values[:-1] @ chances[:-1]) / chances[-1], last)
        possible = chances > 1e-15
        return values[possible], chances[possible] / chances[possible].sum()

    def _order_counts(self, rows: Ints) -> Ints:
        """Return how many orders each state may place, the order of nothing among them."""
        room = self._top - self.encoding.stock(rows).position
        most = room if self._waits else np.minimum(room, self._largest)
        return 1 + np.maximum(most // self._pack - self._least_packs + 1, 0).astype(np.int64)

    def _follow(self, rows: Ints, counts: Ints) -> tuple[_Actions, Ints]:
        """Play each of these states' orders against each demand. Also return the next rows."""
        inventory, runs, outcomes = self._inventory, Ragged(counts), len(self._demands)
        orders = (runs.place + self._least_packs - 1) * self._pack * (runs.place > 0)
        order, demand = orders.repeat(outcomes), np.tile(self._demands, len(orders))
        stock = self.encoding.stock(rows[runs.owner].repeat(outcomes, axis=0))
        stock = stock.with_order(order, inventory.lead_time * (not self._waits))
        stock, flow = stock.advance(demand, inventory.backorders)
        if self._waits:  # the position now decides the cost of the period when the order comes
            later = expected_cost(self._until_arrival, rows[runs.owner, 0] + orders, inventory)
            fixed = inventory.rules.fixed_cost * (orders > 0)
            costs = self.discount**inventory.lead_time * later + fixed
        else:
            each = floats(sum(Entries(order, demand, *flow).costs(inventory).values()))
            costs = each.reshape(-1, outcomes) @ self.chances
        following = self.encoding.rows(stock)
        next_keys = _keys(following).reshape(-1, outcomes)
        return _Actions(rows, counts, orders, costs, next_keys), following
