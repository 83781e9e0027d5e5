"""How `--help` is laid out: commands by job, and each command's common options first."""

import click

from newsvendor_cli.settings.commands import COMMANDS, DECLARED

JOBS = {
    "One item": ("solve", "compare"),
    "The paper, and the next one": ("reproduce", "replicate", "simulate"),
    "Orders for a catalogue": ("plan", "reorder"),
    "How an export is read": ("inspect",),
    "Demand alone": ("forecast",),
    "What they would have saved": ("backtest", "replay"),
    "Other": ("completion",),
}


class JobGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in JOBS.values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in JOBS.items():
            rows = [(f"{name:10}", self.commands[name].get_short_help_str(200)) for name in names]
            with formatter.section(title):
                formatter.write_dl(rows)


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        records = {option.name: option.get_help_record(ctx) for option in options}
        common = DECLARED[str(self.name)].common.split()
        sections = {"Common options": common}
        for key, setting in COMMANDS[str(self.name)].items():
            if key not in common:
                sections.setdefault(setting.section or "More settings", []).append(key)
        for title, keys in sections.items():
            with formatter.section(title):
                formatter.write_dl([_short(record) for key in keys if (record := records.pop(key))])
        with formatter.section("Other"):
            formatter.write_dl([record for record in records.values() if record])


def _short(record: tuple[str, str]) -> tuple[str, str]:
    """A switch and its negation as one word."""
    flag, both, _ = record[0].partition(" / ")
    return (f"--[no-]{flag[2:]}" if both else flag), record[1]
