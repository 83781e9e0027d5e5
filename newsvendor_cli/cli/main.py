"""The `newsvendor` command line, built from the declarations in `settings`."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import click
from click.shell_completion import get_completion_class

import newsvendor_cli
from newsvendor_cli.cli.deliver import Delivery, Remarks
from newsvendor_cli.errors import InputError, RunError, flag, quoted
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import COMMANDS, DECLARED
from newsvendor_cli.settings.keywords import Setting
from newsvendor_cli.settings.kinds import Choice, ListOf, Place, Switch
from newsvendor_cli.settings.rules import check_conflicts
from newsvendor_cli.write.atomic import stop_as_on_ctrl_c

_PATH = click.Path(path_type=Path, readable=False, allow_dash=True)
_JOBS = {
    "One item": ("solve", "compare"),
    "The paper, and the next one": ("reproduce", "replicate", "simulate"),
    "Orders for a catalogue": ("plan", "reorder"),
    "How an export is read": ("inspect",),
    "Demand alone": ("forecast",),
    "What they would have saved": ("backtest", "replay"),
    "Other": ("completion",),
}


class _Group(click.Group):
    """Its help lists the commands by job, and an error ends it with a message and a status."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _JOBS.items():
            rows = [(f"{name:10}", self.commands[name].get_short_help_str(200)) for name in names]
            with formatter.section(title):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, RunError, OSError) as error:
            Remarks()("Error", str(error).splitlines())
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            Remarks()("Error", ["Out of memory. Use fewer items, periods or workers"])
            ctx.exit(1)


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


def _command(name: str) -> click.Command:
    params: list[click.Parameter] = [click.Argument(["config"], required=False, type=_PATH)]
    if DECLARED[name].takes_sales:
        about = "Read settings from this YAML file; flags override it."
        params = [
            click.Argument(["sales"], type=_PATH),
            click.Option(["--config"], type=_PATH, metavar="FILE", help=about),
        ]
    params += [_option(key, setting) for key, setting in COMMANDS[name].items()]
    params.append(click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object."))
    return _Command(name, callback=partial(_run, name), params=params, help=DECLARED[name].about)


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


def _run(name: str, config: Path | None, as_json: bool, **flags: Any) -> None:
    """Do a command, by the `run` beside its public function. That loads once the settings pass."""
    tell, sales = Remarks(), [flags.pop("sales")] if DECLARED[name].takes_sales else []
    typed = _typed_values(name, flags, tell)
    settings = Settings(name, _from_config(name, config, tell) | typed)
    delivery = Delivery(settings, sales, config, tell)
    delivery.follow_record(typed)
    check_conflicts(settings := delivery.settings)
    delivery.check_paths()

    from newsvendor_cli.commands.base import Context
    from newsvendor_cli.core.compiled import announce_compiling
    from newsvendor_cli.workers import Pool

    run = import_module(getattr(newsvendor_cli, name).__module__).run
    can_ask = all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))
    announce_compiling()
    with Pool(settings.get("workers"), settings.get("scheduler"), progress=True) as pool:
        result = run(settings, Context(pool, tell, _ask if can_ask else None, as_json), *sales)
    delivery.deliver(result, as_json=as_json)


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
    return answers[click.prompt("Answer", 1, type=click.IntRange(1, len(answers)), err=True) - 1]


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands and flags.

    \b
        eval "$(newsvendor completion bash)"    # in ~/.bashrc; zsh likewise
        newsvendor completion fish | source     # in config.fish
    """
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(ctx.find_root().command, {}, "newsvendor", "_NEWSVENDOR_COMPLETE").source())


@click.group(
    cls=_Group,
    commands=[*map(_command, DECLARED), completion],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(newsvendor_cli.__version__, message="newsvendor %(version)s")
def cli() -> None:
    """How many should I stock, when I have little data?

    Use plan when leftovers are lost, and reorder when they carry over.
    Settings are flags or keys of a YAML config: --unit-profit is unit_profit.
    """


def main() -> None:
    # The matrices are small, and the work is spread by process. Threads would only make
    # start-up slower, and the last digits depend on the number of cores.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # The libraries make many objects that last as long as the run. Searching them for cycles, as
    # they load and again at exit, would take a quarter of a short run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    stop_as_on_ctrl_c()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    os.environ["MPLBACKEND"] = "agg"  # Jupyter names a backend that may not be installed here
    cli(prog_name="newsvendor", windows_expand_args=False)  # a pattern is for items, not files
