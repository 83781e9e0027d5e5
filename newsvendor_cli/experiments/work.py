"""How much work a contest over many periods is, so that too much can be refused at once."""

from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.learning import LongContest
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.own_policy import OwnFunction
from newsvendor_cli.loop.policy import Policy
from newsvendor_cli.loop.rules import BaseStock, Cover, MinMax

MOST_ORDERS = 200_000_000
MOST_MODEL_ORDERS = 20_000_000
"""Under a model or a function of the user's, where leftovers are lost."""
MOST_REORDERS = 2_000_000
"""Under a model, where stock carries over."""
MOST_POOLED_ORDERS = 100_000
"""Under a model that must be fitted to each history alone."""
MOST_CELLS_READ = 20_000_000_000
MOST_ROWS = 1_000_000
_LEAST_REPLICATIONS = 100  # fewer are hardly quicker, as each period has its overhead


def refuse_excess(contest: LongContest, replications: int, *, stand_in: bool = False) -> None:
    """Stop if a limit is passed. `stand_in` says that `reorder` will run in place of `optimal`."""
    rivals = [policy for policy in contest.policies if not isinstance(policy, Optimal)]
    steps = contest.periods * len(contest.sizes)
    orders = replications * steps
    batched = max(replications, _LEAST_REPLICATIONS) * steps
    modelled = sum(policy.forecaster is not None for policy in rivals)
    pooled = sum(bool(p.forecaster and p.forecaster.model.pools_items) for p in rivals)
    own = sum(isinstance(policy, OwnFunction) for policy in rivals)
    reordering = (modelled + stand_in) * contest.orderer.carries_over
    mean_history = sum(contest.sizes) / len(contest.sizes) + contest.periods / 2
    cells = batched * mean_history * sum(map(_reads_history, rivals))
    for amount, limit, what in (
        (steps * len(contest.policies), MOST_ROWS, "rows by period"),
        (batched * (len(rivals) + 1), MOST_ORDERS, "orders"),
        (orders * pooled, MOST_POOLED_ORDERS, "orders under adaptive"),
        (batched * reordering, MOST_REORDERS, "orders by the method of reorder"),
        (batched * (modelled + own), MOST_MODEL_ORDERS, "orders under a model or a function"),
        (cells, MOST_CELLS_READ, "past periods for the policies to read"),
    ):
        if amount > limit:
            raise InputError(
                f"This run counts as {amount:,.0f} {what}; the limit is {limit:,}. "
                "Ask for fewer replications, periods, sample_sizes or policies."
            )


def _reads_history(policy: Policy) -> bool:
    return not isinstance(policy, BaseStock | MinMax | Cover)
