"""The commands as Python functions: settings in, results out, nothing printed or written."""

from collections.abc import Mapping
from typing import Any

from newsvendor_cli.settings import Settings

_OUTPUT_KEYS = ("out", "plot", "explain", "sweep")


def checked(command: str, values: Mapping[str, Any], *, batch: bool = False) -> Settings:
    """A Python caller's keywords."""
    settings = Settings(command, values, batch=batch)
    settings.refuse(_OUTPUT_KEYS, "is for the command line. In Python, use the returned object.")
    return settings
