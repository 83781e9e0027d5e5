"""A click command, built from a command's declaration in `settings`."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from newsvendor_cli.cli.deliver import Remarks, check_paths, deliver
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import COMMANDS, DECLARED
from newsvendor_cli.settings.keywords import Setting
from newsvendor_cli.settings.kinds import Choice, ListOf, Place, Switch
from newsvendor_cli.settings.rules import check_conflicts

if TYPE_CHECKING:
    from newsvendor_cli.commands.base import Result

_PATH = click.Path(path_type=Path, readable=False, allow_dash=True)


class _Command(click.Command):
    """Its help has the common options, the section of the first of those, and then the others."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        records = {option.name: option.get_help_record(ctx) for option in options}
        table, common = COMMANDS[str(self.name)], DECLARED[str(self.name)].common.split()
        sections = {"Common options": common, table[common[0]].section: []}
        for key in sorted(table, key=lambda key: table[key].section == "Output"):
            if key not in common:
                sections.setdefault(table[key].section, []).append(key)
        for title, keys in sections.items():
            with formatter.section(title):
                formatter.write_dl([_short(record) for key in keys if (record := records.pop(key))])
        with formatter.section("Other"):
            formatter.write_dl([record for record in records.values() if record])


def _short(record: tuple[str, str]) -> tuple[str, str]:
    """A switch and its negation as one word."""
    flag, both, _ = record[0].partition(" / ")
    return (f"--[no-]{flag[2:]}" if both else flag), record[1]


def command(name: str) -> click.Command:
    """Return the command of this name. Its module in `commands` is loaded only to do the work."""
    declared = DECLARED[name]

    def callback(config: Path | None, as_json: bool, **flags: Any) -> None:
        tell = Remarks()
        arguments = [flags.pop("sales")] if declared.takes_sales else []
        typed = _typed_values(name, flags, tell)
        settings = Settings(name, _from_config(name, config, tell) | typed)
        inputs, named = [*arguments, *settings.input_paths()], settings.output_paths()
        if "split_by" in settings:  # its workbook is edited as its files are, and is kept likewise
            named.pop("out", None)
        if config:
            from newsvendor_cli.cli.repeat import repeating

            settings = repeating(config, settings, inputs, typed, tell)

        check_conflicts(settings)
        check_paths(settings, [config, *inputs])
        result = _run(settings, arguments, tell, as_json)
        deliver(result, settings, inputs, config, list(named.values()), tell, as_json=as_json)

    return _Command(name, callback=callback, params=_parameters(name), help=declared.about)


def _run(settings: Settings, arguments: list[Path], tell: Remarks, as_json: bool) -> "Result":
    from newsvendor_cli.commands.base import Context
    from newsvendor_cli.core.compiled import announce_compiling
    from newsvendor_cli.workers import Pool

    run = import_module(f"newsvendor_cli.commands.{settings.command}").run
    can_ask = all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))
    announce_compiling()
    with Pool(settings.get("workers"), settings.get("scheduler"), progress=True) as pool:
        return run(settings, Context(pool, tell, _ask if can_ask else None, as_json), *arguments)


def _parameters(name: str) -> list[click.Parameter]:
    params: list[click.Parameter] = [click.Argument(["config"], required=False, type=_PATH)]
    if DECLARED[name].takes_sales:
        about = "Read settings from this YAML file; flags override it."
        params = [
            click.Argument(["sales"], type=_PATH),
            click.Option(["--config"], type=_PATH, metavar="FILE", help=about),
        ]
    params += [_option(key, setting) for key, setting in COMMANDS[name].items()]
    params.append(click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object."))
    return params


def _option(key: str, setting: Setting) -> click.Option:
    """Values stay text here: `Settings` reads a flag and a config key in the same way."""
    kind, default = setting.kind, setting.default
    if isinstance(kind, Switch):
        negated = "--no-" + flag(key)[2:]
        return click.Option([f"{flag(key)}/{negated}"], default=None, help=setting.help)
    shown = ", ".join(map(str, default)) if isinstance(default, tuple) else default
    is_path = isinstance(kind.entry if isinstance(kind, ListOf) else kind, Place)
    choices = kind.options if isinstance(kind, Choice) else ()
    return click.Option(
        [flag(key)],
        type=click.Path(readable=False) if is_path else str,
        metavar=kind.metavar,
        multiple=True,
        help=setting.help + ("" if default is None else f" [default: {shown}]"),
        shell_complete=(lambda _, __, typed: [c for c in choices if c.startswith(typed)])
        if choices
        else None,
    )


def _typed_values(name: str, flags: Mapping[str, Any], tell: Remarks) -> dict[str, Any]:
    """Return the value of each flag that was typed. None is lost to a second of the same name.

    A list takes the entries of both. Two files to read are refused, and of two other values the
    last is used, with a warning.
    """
    values = {}
    for key, typed in flags.items():
        kind = COMMANDS[name][key].kind
        if typed in (None, ()):
            continue
        if isinstance(kind, Switch):
            values[key] = typed
        elif isinstance(kind, ListOf):
            lists = [typed] if kind.repeated else [kind.read(key, each) for each in typed]
            values[key] = [entry for each in lists for entry in each]
        else:
            values[key] = typed[-1]
            if len(set(typed)) > 1:
                twice = f"{flag(key)} is given more than once"
                if isinstance(kind, Place) and key in DECLARED[name].keywords:
                    raise InputError(f"{twice}, and takes one file. Keep one, or join the files.")
                tell("Warning", [f"{twice}. The last, {quoted(typed[-1])}, is used"])
    return values


def _from_config(name: str, path: Path | None, tell: Remarks) -> dict[str, Any]:
    if path is None:
        return {}
    from newsvendor_cli.read.config import read_config

    values = read_config(path)
    if others := [key for key in values if key not in COMMANDS[name]]:
        tell("Note", [f"{name} does not use these keys of {path}: {', '.join(others)}"])
    return {key: value for key, value in values.items() if key in COMMANDS[name]}


def _ask(question: str, answers: Sequence[str]) -> str:
    """See `Context.ask`. An answer is chosen by its number."""
    lines = [question, *(f"  {number}. {each}" for number, each in enumerate(answers, 1))]
    click.echo("\n".join(map(printable, lines)), err=True)
    if not answers:
        return click.prompt("Answer", err=True)
    return answers[click.prompt("Answer", 1, type=click.IntRange(1, len(answers)), err=True) - 1]
