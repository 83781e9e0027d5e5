"""`reorder --projection`: its table, written in the same step as the run's other files."""

from functools import partial
from pathlib import Path
from typing import Any

from newsvendor_cli.cli.output import Output
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables import write_table
from newsvendor_cli.settings import Settings


def check_projection(output: Output) -> None:
    """Refuse a table that could not be written, before the work starts."""
    path, out = output.settings["projection"], output.settings["out"]
    if path and (path == Path("-") or (out and path.resolve() == out.resolve())):
        raise InputError("--projection needs a file of its own, as in --projection ahead.csv.")
    output.check(table=path)


def projection_file(settings: Settings, orders: Any) -> dict[Path, Any]:
    """Return what writes the projection of `reorder`'s orders by its path, if it was asked for."""
    if "projection" not in settings:
        return {}
    write = partial(write_table, orders.projection, bom=bool(settings["bom"]))
    return {settings["projection"]: write}
