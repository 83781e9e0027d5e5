"""The commands as Python functions: settings in, results out, nothing printed or written."""

from collections.abc import Mapping
from typing import Any

from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings

_OUTPUT_KEYS = ("out", "plot", "explain", "sweep")


def checked(command: str, values: Mapping[str, Any], *, batch: bool = False) -> Settings:
    """A Python caller's keywords. Only a `batch` may hold arrays with an entry per item."""
    settings = Settings(command, values)
    settings.refuse(_OUTPUT_KEYS, "is for the command line. In Python, use the returned object.")
    lengths = {key: len(value) for key, value in settings.items() if getattr(value, "ndim", 0) == 1}
    if not batch:
        settings.refuse(lengths, f"must be one number for {command}, not an array.")
    if len(set(lengths.values()) - {1}) > 1:
        listed = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"Arrays need one entry per item, but {listed}.")
    return settings
