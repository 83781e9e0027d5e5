"""`newsvendor plan`."""

from functools import partial
from pathlib import Path

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.orders import check_outputs, deliver
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.settings import Settings

_CARRIES_OVER = (
    "plan takes what is left at the end as lost, but for its salvage. If this stock carries over "
    "and is ordered again, use `newsvendor reorder`"
)


@command
def plan(settings: Settings, output: Output, sales: Path) -> None:
    """Turn a sales export into an order for every item.

    SALES is a transaction log, a long table or a wide one, as CSV, Excel or Parquet, or - for
    standard input. The horizon counts periods of that file:

    \b
        newsvendor plan sales.csv --horizon 4 --price 10 --cost 6 --out orders.csv
    """
    check_outputs(settings, output)

    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.api.planning import Explanation, planner_for
    from newsvendor_cli.report.account_text import account_lines

    with pool_for(settings, command_line=True) as pool:
        planner = planner_for(sales, settings, pool)
        tell("", planner.inputs.catalogue.history.summary)
        tell("", account_lines(planner.inputs.catalogue.account))
        tell("Warning", planner.inputs.warnings)
        tell("Note", [_CARRIES_OVER] if planner.inputs.orderer.prices_held_stock else [])
        deliver(settings, output, lambda: planner.orders, partial(Explanation, planner))
