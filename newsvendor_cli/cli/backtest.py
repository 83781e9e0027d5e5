"""`newsvendor backtest`."""

from pathlib import Path

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.report import check_report, write_with_report
from newsvendor_cli.settings import Settings


@command
def backtest(settings: Settings, output: Output, sales: Path) -> None:
    """Score plan's orders on the past, beside simple rules.

    Back-to-back windows end at the last period of SALES. Each is planned from the periods before
    it alone, and scored against what sold. At service level α, a unit short costs α and a unit
    over costs 1 − α.
    """
    output.check(folder=settings["out"])
    check_report(output)

    from newsvendor_cli.api.backtesting import backtest_for
    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.report.account_text import account_lines
    from newsvendor_cli.report.backtest_text import backtest_lines

    with pool_for(settings, command_line=True) as pool:
        result = backtest_for(sales, settings, pool)
    tell("", [*result.history.summary, *account_lines(result.account)])
    tell("Warning", result.warnings)
    tell("Note", result.notes)
    files = {}
    if "out" in settings:
        from newsvendor_cli.report.figures.backtest import cost_figure, service_figure

        files = {
            Path("summary.csv"): result.summary,
            Path("savings.csv"): result.savings,
            **({Path("money.csv"): result.money} if len(result.money) else {}),
            Path("by_item.csv"): result.by_item,
            Path("orders.csv"): result.orders,
            Path("cost.png"): cost_figure(result.summary),
            Path("service.png"): service_figure(result.summary),
        }
    write_with_report(output, files, result)
    output.show(result.to_dict(), lambda: backtest_lines(result))
