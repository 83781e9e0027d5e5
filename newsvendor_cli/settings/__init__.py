"""Settings by name, checked. Nothing here loads NumPy, so that help and refusals are instant."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.settings.commands import COMMANDS, DECLARED, ITEM_COLUMNS
from newsvendor_cli.settings.kinds import Number, is_sequence, names_a_file, names_code


class Settings:
    """One command's settings: `settings[key]` is the value or its default, and `in` means given.

    mypy knows each value's type from its declaration, through `tools/mypy_settings.py`.
    """

    def __init__(self, command: str, values: Mapping[str, Any], *, batch: bool = False) -> None:
        """Only a `batch` may hold arrays with an entry per item."""
        self.command, self.table = command, COMMANDS[command]
        self.declared, self.item_columns = DECLARED[command], ITEM_COLUMNS[command]
        self.stated: dict[str, Any] = {}
        """The given values alone."""
        for key, value in values.items():
            if key not in self.table:
                hint = nearest(key, self.table)
                raise InputError(f"{command} has no setting {quoted(key)}.{hint}")
            kind = self.table[key].kind
            if is_sequence(value) and isinstance(kind, Number) and not batch:
                raise InputError(f"{key} must be one number, not a list.")
            if value is not None:
                self.stated[key] = kind.read(key, value)
        lengths = {k: len(v) for k, v in self.stated.items() if getattr(v, "ndim", 0) == 1}
        if len(set(lengths.values()) - {1}) > 1:
            listed = ", ".join(f"{key} has {length}" for key, length in lengths.items())
            raise InputError(f"Arrays need one entry per item, but {listed}.")
        self.batch = bool(lengths)

    def __getitem__(self, key: str) -> Any:
        return self.stated[key] if key in self.stated else self.table[key].default

    def __contains__(self, key: str) -> bool:
        return key in self.stated

    def get(self, key: str, otherwise: Any = None) -> Any:
        """`settings[key]`; `otherwise` where that is None, or the command has no such setting."""
        value = self[key] if key in self.table else None
        return otherwise if value is None else value

    def changed(self, **values: Any) -> "Settings":
        """A copy with these values; None takes one away."""
        return Settings(self.command, self.stated | values, batch=self.batch)

    def given(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if key in self]

    def output_paths(self) -> dict[str, Path]:
        """Return the files and folders that were named for the command to write, by setting."""
        given = self.given(self.declared.outputs)
        return {key: self[key] for key in given if isinstance(self[key], Path)}

    @property
    def out_folder(self) -> Path | None:
        """The folder that gets a run.yaml, if there is one. A sweep's `out` may be its table."""
        out = self.get("out")
        if out is None or "table_format" not in self.table:
            return None
        return None if "sweep" in self and names_a_file(out) else out

    def input_paths(self) -> list[Path]:
        """Return the files that the settings give to be read, those of the user's code too."""
        given = [self[key] for key in self.given(self.declared.keywords)]
        entries = [x for each in given for x in (each if isinstance(each, tuple) else [each])]
        code = [self.get("sampler"), *filter(names_code, self.get("policies", ()))]
        files = [Path(each.rpartition(":")[0]) for each in code if isinstance(each, str)]
        return [each for each in entries if isinstance(each, Path)] + files

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        """Stop if any of these was given. `reason` follows its name in the message."""
        if given := self.given(keys):
            raise InputError(f"{given[0]} {reason}")

    def require(self, keys: Iterable[str], by: str) -> None:
        if missing := [key for key in keys if key not in self]:
            raise InputError(f"{by} needs {' and '.join(missing)} as well.")


def key_of(typed: str) -> str:
    """A setting's name, whatever its case and whether it has dashes or underscores."""
    return "_".join(typed.lower().replace("-", " ").split())
