"""How much work a contest over many periods is, so that too much can be refused at once."""

from newsvendor_cli.core.models.negative_binomial import NegativeBinomialModel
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
MOST_SLOW_ORDERS = 100_000
"""Those that take tens of milliseconds each."""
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
    slow = sum(_is_slow(policy, contest.orderer.carries_over) for policy in rivals)
    own = sum(isinstance(policy, OwnFunction) for policy in rivals)
    reordering = (modelled + stand_in) * contest.orderer.carries_over
    mean_history = sum(contest.sizes) / len(contest.sizes) + contest.periods / 2
    cells = batched * mean_history * sum(map(_reads_history, rivals))
    for amount, limit, what in (
        (steps * len(contest.policies), MOST_ROWS, "rows by period"),
        (batched * (len(rivals) + 1), MOST_ORDERS, "orders"),
        (orders * slow, MOST_SLOW_ORDERS, "orders under adaptive or negative-binomial"),
        (batched * reordering, MOST_REORDERS, "orders by the method of reorder"),
        (batched * (modelled + own), MOST_MODEL_ORDERS, "orders under a model or a function"),
        (cells, MOST_CELLS_READ, "past periods for the policies to read"),
    ):
        if amount > limit:
            raise InputError(
                f"This run counts as {amount:,.0f} {what}; the limit is {limit:,}. "
                "Ask for fewer replications, periods, sample_sizes or policies."
            )


def _is_slow(policy: Policy, carries_over: bool) -> bool:
    """Say whether its model is fitted to each history alone, or must give many dear quantiles."""
    if policy.forecaster is None or policy.forecaster.classical:
        return False
    model = policy.forecaster.model
    return model.pools_items or (carries_over and isinstance(model, NegativeBinomialModel))


def _reads_history(policy: Policy) -> bool:
    return not isinstance(policy, BaseStock | MinMax | Cover)
