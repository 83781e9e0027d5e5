"""What `plan` and `reorder` write and print."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.projection import projection_file
from newsvendor_cli.cli.report import check_report, report_file
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables import has_format, parts_of, split_files, write_table
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import split_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from newsvendor_cli.api.explaining import ItemExplanation
    from newsvendor_cli.api.whole_order import Orders

_OF_ALL_ORDERS = ("report", "projection", "ahead")


def check_outputs(settings: Settings, output: Output) -> None:
    """Refuse what could not be written, before the work starts."""
    check_report(output)
    out = _out(settings)
    if "split_by" in settings and out is None:
        raise InputError("--split-by needs --out: a workbook, a file name or a folder.")
    if (split_column(settings) or "").casefold() == "date":
        by_date = "For each coming date's orders apart, use plan with --each-period"
        tell("Warning", [f"--split-by date looks for a column of your own files. {by_date}"])
    if out and "split_by" in settings and not has_format(out) and (out.is_dir() or not out.suffix):
        output.check(folder=out, figure=settings["plot"])
    else:
        output.check(table=out, figure=settings["plot"])


def deliver(
    settings: Settings,
    output: Output,
    all_orders: Callable[[], "Orders"],
    explain: Callable[[str | None], "ItemExplanation"],
) -> None:
    """Work out only what was asked for: the orders, one item's reasons or its plot."""
    asked = "explain" in settings
    whole_plot = settings.given(("budget", "overall_fill_rate")) and not asked
    item_plot = "plot" in settings and not whole_plot
    explained = explain(settings["explain"]) if asked or item_plot else None
    only_why = asked and not (_out(settings) or output.as_json or settings.given(_OF_ALL_ORDERS))
    orders = None if only_why else all_orders()
    why = explained.lines if explained and asked else []
    _write(settings, output, orders, why, explained.figure() if explained and item_plot else None)


def _write(
    settings: Settings,
    output: Output,
    orders: "Orders | None",
    why: Sequence[str],
    figure: "Figure | None",
) -> None:
    """Write the orders and the plot, and print the totals. `why` explains one item."""
    out, files = _out(settings), dict[Path, Any]()
    if orders:
        tell("Warning", orders.late_warnings)
        files |= _tables(settings, orders, out) if out else {}
        files |= report_file(settings, orders) | projection_file(settings, orders)
    if "plot" in settings and figure is None and orders and orders.curve is not None:
        from newsvendor_cli.report.figures.spend import spend_figure

        aim, in_steps = orders.totals["aim"], bool(orders.limits.minimums)
        figure = spend_figure(orders.curve, aim, settings["budget_column"], in_steps=in_steps)
    output.write(files | ({settings["plot"]: figure} if figure else {}))
    if orders is None:
        return click.echo("\n".join(why))
    if not (out or output.as_json):
        write_table(orders.output, None, bom=bool(settings["bom"]))
        return click.echo("\n".join([*orders.lines, "", *why] if why else orders.lines), err=True)
    figures = {
        **orders.to_dict(),
        **({"explanation": why} if why else {}),
        **({} if out else {"orders": orders.output}),
    }
    return output.show(figures, lambda: [*orders.lines, "", *why] if why else orders.lines)


def _out(settings: Settings) -> Path | None:
    return None if settings["out"] == Path("-") else settings["out"]


def _tables(settings: Settings, orders: "Orders", out: Path) -> dict[Path, Any]:
    """Return what writes each file of orders, by its path."""
    from newsvendor_cli.catalogue.layouts import laid_out

    bom = bool(settings["bom"])
    totalled = ("order", "order_value") if orders.layout == "send" else ()
    if "split_by" not in settings:
        return {out: partial(write_table, orders.output, bom=bom, totalled=totalled)}
    column = split_column(settings)
    values = orders.catalogue.attributes[column].iloc[orders.items] if column else orders.table.date
    parts = {
        value: laid_out(orders, orders.layout, part)
        for value, part in parts_of(orders.table, values).items()
    }
    return split_files(parts, out, bom=bom, totalled=totalled)
