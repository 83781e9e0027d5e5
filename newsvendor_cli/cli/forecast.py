"""`newsvendor forecast`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.report import check_report, report_file
from newsvendor_cli.files.tables import write_table
from newsvendor_cli.settings import Settings


@command
def forecast(settings: Settings, output: Output, sales: Path) -> None:
    """Forecast each item's demand, or totals, with a range.

    SALES is read as plan reads it, and no money is needed. There is a row for each item, or each
    group of --by, in each coming period:

    \b
        newsvendor forecast sales.csv --horizon 13 --by category --out forecast.csv
    """
    out = None if settings["out"] == Path("-") else settings["out"]
    check_report(output)
    output.check(table=out, figure=settings["plot"])

    from newsvendor_cli.api.forecasting import forecast_for
    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.report.account_text import account_lines

    with pool_for(settings, command_line=True) as pool:
        found = forecast_for(sales, settings, pool)
    tell("", found.catalogue.history.summary)
    tell("", account_lines(found.catalogue.account))
    tell("Warning", found.warnings)

    write = partial(write_table, found.table, bom=bool(settings["bom"]))
    files: dict[Path, Any] = {out: write} if out else {}
    files |= report_file(settings, found)
    if "plot" in settings:
        from newsvendor_cli.report.figures.forecast import forecast_figure

        files[settings["plot"]] = forecast_figure(found)
    output.write(files)
    if out or output.as_json:
        output.show(
            found.to_dict() | ({} if out else {"forecast": found.table}), lambda: found.lines
        )
    else:
        write(None)
        click.echo("\n".join(found.lines), err=True)
