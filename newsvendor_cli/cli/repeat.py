"""A run that is repeated from its run.yaml: where it writes, and what may have changed."""

from collections.abc import Container
from pathlib import Path

from newsvendor_cli.cli.deliver import Remarks
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import names_a_file
from newsvendor_cli.write.record import NAME, Record


def repeating(
    config: Path, settings: Settings, inputs: list[Path], flags: Container[str], tell: Remarks
) -> Settings:
    """Give the settings with which to repeat a run. Any other config leaves them as they are.

    The run writes to its own folder unless told otherwise. In another folder, the files that the
    config names, such as the page, go into that folder too. `flags` are those that were typed.
    """
    record = Record.read(config)
    if record is None or record.command != settings.command or "out" not in settings.table:
        return settings
    if lacking := [key for key in record.code if key not in settings]:
        raise InputError(
            f"{config} records code of your own, and a config never runs code. To repeat the run, "
            f"add {flag(lacking[0])} {quoted(record.code[lacking[0]], 2000)}."
        )
    changes = record.changes(inputs)
    tell("Warning", [f"This may differ from the run in {config}: {change}" for change in changes])
    out = settings.output_paths().get("out", config.parent if config.name == NAME else None)
    if out is None:
        return settings
    folder = out.parent if names_a_file(out) else out
    moved = {
        key: folder / path.name
        for key, path in settings.output_paths().items()
        if key != "out" and key not in flags and not _belongs_to(folder, path, config, record)
    }
    return settings.changed(out=out, **moved)


def _belongs_to(folder: Path, path: Path, config: Path, record: Record) -> bool:
    """Say whether the file that a record names was written by the run in this folder.

    It was not if the folder is new, if run.yaml was copied there, or if it lies with another run.
    """
    if path.parent.resolve() == folder.resolve():
        return True
    ran_here = folder.resolve() == config.parent.resolve()
    ran_here &= any((folder / name).exists() for name in record.files)
    return ran_here and not (path.parent / NAME).exists()
