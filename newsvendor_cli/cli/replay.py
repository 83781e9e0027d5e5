"""`newsvendor replay`."""

from pathlib import Path

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.report import check_report, write_with_report
from newsvendor_cli.settings import Settings


@command
def replay(settings: Settings, output: Output, sales: Path) -> None:
    """Run the stock through the past, to see what reorder would have saved.

    The last --periods of SALES are played one by one, from the stock that --items gives. Each
    policy orders from what was known by then, and pays for what it held and what it lacked:

    \b
        newsvendor replay sales.csv --periods 13 --lead-time 2 --holding-cost 0.2 --shortage-cost 1
    """
    output.check(folder=settings["out"])
    check_report(output)

    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.api.replaying import replay_for
    from newsvendor_cli.report.account_text import account_lines
    from newsvendor_cli.report.replay_text import replay_lines

    with pool_for(settings, command_line=True) as pool:
        result = replay_for(sales, settings, pool)
    tell("", [*result.history.summary, *account_lines(result.account)])
    tell("Warning", result.warnings)
    tell("Note", result.notes)
    calendar = result.history.panel.calendar
    files = {}
    if "out" in settings:
        from newsvendor_cli.report.figures.inventory import replay_figure

        files = {
            Path("summary.csv"): result.summary,
            Path("savings.csv"): result.savings,
            Path("by_item.csv"): result.by_item,
            Path("stock.csv"): result.stock,
            Path("replay.png"): replay_figure(result.by_period, calendar),
        }
    write_with_report(output, files, result)
    output.show(result.to_dict(), lambda: replay_lines(result))
