"""Commands whose options come from the table of settings, and from a config."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from newsvendor_cli.api.unused import unused_settings
from newsvendor_cli.cli.help import SectionedCommand
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.errors import flag
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import COMMANDS, KEYWORDS
from newsvendor_cli.settings.keywords import Setting
from newsvendor_cli.settings.kinds import Choice, Kind, ListOf, Place, Switch
from newsvendor_cli.settings.policies import names_code

_PATH = click.Path(path_type=Path, readable=False, allow_dash=True)


def command(run: Callable[..., None]) -> click.Command:
    """The command of this function's name. It is called with the settings and the output.

    A function with a third parameter takes a sales file as its argument, and `--config`.
    """
    name, takes_sales = run.__name__, "sales" in run.__annotations__

    def callback(config: Path | None, as_json: bool, **flags: Any) -> None:
        arguments = [flags.pop("sales")] if takes_sales else []
        given = {key: value for key, value in flags.items() if value not in (None, ())}
        settings = Settings(name, _from_config(name, config) | given)
        inputs = [*arguments, *_input_files(settings)]
        code = [settings.get("sampler"), *filter(names_code, settings.get("policies", ()))]
        inputs += [Path(reference.rpartition(":")[0]) for reference in code if reference]
        named = tuple(settings.output_paths().values())
        if config:
            from newsvendor_cli.cli.repeat import repeating

            settings = repeating(config, settings, inputs, given)
        run(settings, Output(as_json, settings, inputs, config, named), *arguments)
        if not takes_sales:  # a catalogue has these among its own warnings
            tell("Warning", unused_settings(settings))

    params: list[click.Parameter] = [click.Argument(["config"], required=False, type=_PATH)]
    if takes_sales:
        about = "Read settings from this YAML file; flags override it."
        params = [
            click.Argument(["sales"], type=_PATH),
            click.Option(["--config"], type=_PATH, metavar="FILE", help=about),
        ]
    params += [_option(key, setting) for key, setting in COMMANDS[name].items()]
    params.append(click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object."))
    return SectionedCommand(name, callback=callback, params=params, help=run.__doc__)


def _takes_paths(kind: Kind) -> bool:
    return isinstance(kind.entry if isinstance(kind, ListOf) else kind, Place)


def _input_files(settings: Settings) -> list[Path]:
    """Return the files that the settings give to be read."""
    keywords = KEYWORDS[settings.command]
    given = [settings[key] for key in settings.given(keywords) if _takes_paths(keywords[key].kind)]
    return [path for each in given for path in (each if isinstance(each, tuple) else [each])]


def _option(key: str, setting: Setting) -> click.Option:
    """Values stay text here: `Settings` reads a flag and a config key in the same way."""
    kind, default = setting.kind, setting.default
    if isinstance(kind, Switch):
        negated = "--no-" + flag(key)[2:]
        return click.Option([f"{flag(key)}/{negated}"], default=None, help=setting.help)
    listed = ", ".join(map(str, default)) if isinstance(default, tuple) else default
    choices = kind.options if isinstance(kind, Choice) else ()
    return click.Option(
        [flag(key)],
        type=click.Path(readable=False) if _takes_paths(kind) else str,
        metavar=kind.metavar,
        multiple=isinstance(kind, ListOf) and kind.repeated,
        help=setting.help + ("" if default is None else f" [default: {listed}]"),
        shell_complete=(lambda _, __, typed: [c for c in choices if c.startswith(typed)])
        if choices
        else None,
    )


def _from_config(name: str, path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    from newsvendor_cli.files.config import read_config

    values = read_config(path)
    if others := [key for key in values if key not in COMMANDS[name]]:
        tell("Note", [f"{name} does not use these keys of {path}: {', '.join(others)}"])
    return {key: value for key, value in values.items() if key in COMMANDS[name]}
