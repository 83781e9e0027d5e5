"""The `newsvendor` command, and how it ends when something goes wrong."""

import atexit
import gc
import io
import os
import sys
from typing import Any

import click
from click.shell_completion import get_completion_class

from newsvendor_cli import __version__
from newsvendor_cli.cli.command import command
from newsvendor_cli.cli.deliver import Remarks
from newsvendor_cli.errors import InputError, RunError
from newsvendor_cli.settings.commands import DECLARED
from newsvendor_cli.write.interruptions import stop_as_on_ctrl_c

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
    commands=[*map(command, DECLARED), completion],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="newsvendor", message="%(prog)s %(version)s")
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
