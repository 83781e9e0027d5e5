"""`reorder`: today's order for every item whose stock carries over."""

from typing import Unpack

import pandas as pd

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.explain import ReorderExplanation
from newsvendor_cli.commands.orders import Orders, explained, orders_for, problem_for, result_for
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import ReorderSettings, Source


@documented("reorder")
def reorder(sales: Source, **keywords: Unpack[ReorderSettings]) -> pd.DataFrame:
    """Today's order for every item whose stock carries over, as `newsvendor reorder` writes it.

    `attrs` has the totals, what was read, and the warnings, as in `plan`.

    >>> orders = reorder("examples/sales.csv", lead_time=2, holding_cost=0.1, shortage_cost=4)
    >>> list(orders.columns[:3])
    ['item', 'order', 'arrival']
    """
    with called("reorder", keywords) as (settings, context):
        return orders_for(problem_for(settings, context, sales), settings, context.pool).output


@documented("reorder")
def reorder_orders(sales: Source, **keywords: Unpack[ReorderSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers, spend curve and projection.

    >>> reorder_orders("examples/sales.csv", cost=6, budget=120, lead_time=1).totals["spend"]
    120.0
    """
    with called("reorder", keywords) as (settings, context):
        return orders_for(problem_for(settings, context, sales), settings, context.pool)


@documented("reorder")
def explain_reorder(
    sales: Source, item: str | None = None, **keywords: Unpack[ReorderSettings]
) -> ReorderExplanation:
    """Why `reorder` gives this item its order, with its stock until the next one arrives.

    >>> why = explain_reorder("examples/sales.csv", "mug", lead_time=2, service_level=0.9)
    >>> len(why.projection)
    3
    """
    with called("reorder", keywords) as (settings, context):
        return explained(problem_for(settings, context, sales), settings, context.pool, item)


def run(settings: Settings, context: Context, sales: Source) -> Result:
    return result_for(problem_for(settings, context, sales), settings, context)
