"""`newsvendor reorder`."""

from functools import partial
from pathlib import Path

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.orders import check_outputs, deliver
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.projection import check_projection
from newsvendor_cli.settings import Settings


@command
def reorder(settings: Settings, output: Output, sales: Path) -> None:
    """Give today's order for stock that carries over.

    SALES is read as plan reads it. Each order arrives after the lead time, must last until the
    next one does, and costs money for as long as it is held. --items gives each item's stock,
    and in the columns due_1, due_2, … what is on its way:

    \b
        newsvendor reorder sales.csv --items stock.csv --lead-time 2 --service-level 0.95
    """
    check_outputs(settings, output)
    check_projection(output)

    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.api.reordering import ReorderExplanation, reorderer_for
    from newsvendor_cli.report.account_text import account_lines

    with pool_for(settings, command_line=True) as pool:
        planner = reorderer_for(sales, settings, pool)
        tell("", planner.inputs.catalogue.history.summary)
        tell("", account_lines(planner.inputs.catalogue.account))
        tell("Warning", planner.inputs.warnings)
        deliver(settings, output, lambda: planner.orders, partial(ReorderExplanation, planner))
