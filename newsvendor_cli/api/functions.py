"""For the commands that are not yet in `commands`."""

import warnings
from collections.abc import Mapping
from typing import Any

from newsvendor_cli.commands.functions import documented as documented
from newsvendor_cli.commands.functions import load_config as load_config
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import OUTPUTS
from newsvendor_cli.settings.rules import check_conflicts, unused_settings
from newsvendor_cli.workers import Pool


def checked(command: str, values: Mapping[str, Any], *, batch: bool = False) -> Settings:
    """Check a Python caller's keywords, and warn of any that will not be used."""
    settings = Settings(command, values, batch=batch)
    settings.refuse(
        OUTPUTS[command], "is for the command line. In Python, use the returned object."
    )
    check_conflicts(settings)
    for sentence in unused_settings(settings):
        warnings.warn(sentence, stacklevel=3)
    return settings


def pool_for(settings: Settings, *, command_line: bool = False) -> Pool:
    """From Python, processes start only on request: the caller's script must allow them."""
    if "scheduler" in settings:
        settings.refuse(["workers"], "and scheduler conflict: a cluster has its own workers.")
    workers = settings.get("workers", None if command_line else 1)
    return Pool(workers, settings["scheduler"], progress=command_line)
