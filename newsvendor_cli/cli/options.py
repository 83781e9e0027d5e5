"""For the commands that are not yet in `commands`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from newsvendor_cli.cli.command import from_config, parameters, typed_values
from newsvendor_cli.cli.deliver import Remarks
from newsvendor_cli.cli.help import SectionedCommand
from newsvendor_cli.cli.output import Output
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.rules import check_conflicts, unused_settings


def command(run: Callable[..., None]) -> click.Command:
    name, takes_sales = run.__name__, "sales" in run.__annotations__

    def callback(config: Path | None, as_json: bool, **flags: Any) -> None:
        arguments, tell = [flags.pop("sales")] if takes_sales else [], Remarks()
        given = typed_values(name, flags, tell)
        settings = Settings(name, from_config(name, config, tell) | given)
        inputs = [*arguments, *settings.input_paths()]
        named = tuple(settings.output_paths().values())
        if config:
            from newsvendor_cli.cli.repeat import repeating

            settings = repeating(config, settings, inputs, given, tell)
        check_conflicts(settings)
        run(settings, Output(as_json, settings, inputs, config, named), *arguments)
        if not takes_sales:
            tell("Warning", unused_settings(settings))

    params = parameters(name, takes_sales=takes_sales)
    return SectionedCommand(name, callback=callback, params=params, help=run.__doc__)
