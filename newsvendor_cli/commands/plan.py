"""`plan`: one order for every item, after which leftovers are lost."""

from typing import Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.explain import Explanation
from newsvendor_cli.commands.orders import Orders, explained, orders_for, problem_for, result_for
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import PlanSettings, Source

_CARRIES_OVER = (
    "plan takes what is left at the end as lost, but for its salvage. If this stock carries over "
    "and is ordered again, use `newsvendor reorder`"
)


@documented("plan")
def plan(sales: Source, **keywords: Unpack[PlanSettings]) -> pd.DataFrame:
    """An order for every item of a sales table or file, as `newsvendor plan` writes it.

    `attrs` has the totals, such as `spend` and `overall_fill_rate`. `attrs["summary"]` says what
    was read, and `attrs["warnings"]` what needs a look.

    >>> orders = plan("examples/sales.csv", horizon=4, price=10, cost=6)
    >>> list(orders.columns[:3])
    ['item', 'order_up_to', 'order']
    """
    with called("plan", keywords) as (settings, context):
        return orders_for(problem_for(settings, context, sales), settings, context.pool).output


@documented("plan")
def plan_orders(sales: Source, **keywords: Unpack[PlanSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers and spend curve.

    >>> orders = plan_orders("examples/sales.csv", horizon=4, price=10, cost=6, budget=600)
    >>> orders.totals["spend"]
    600.0
    """
    with called("plan", keywords) as (settings, context):
        return orders_for(problem_for(settings, context, sales), settings, context.pool)


@documented("plan")
def explain(
    sales: Source, item: str | None = None, **keywords: Unpack[PlanSettings]
) -> Explanation:
    """Why `plan` gives this item its order. Join the parts of a longer key with commas.

    >>> why = explain("examples/sales.csv", "mug", horizon=4, model="poisson", price=10, cost=6)
    >>> why.lines[0]
    'Item mug, under model poisson'
    """
    with called("plan", keywords) as (settings, context):
        return explained(problem_for(settings, context, sales), settings, context.pool, item)


def run(settings: Settings, context: Context, sales: Source) -> Result:
    problem = problem_for(settings, context, sales)
    costs, stock = problem.terms.costs, problem.terms.stock
    if np.any(~np.isnan(costs.unit_profit) & ~costs.floor & (stock.position > 0)):
        context.tell("Note", [_CARRIES_OVER])
    return result_for(problem, settings, context)
