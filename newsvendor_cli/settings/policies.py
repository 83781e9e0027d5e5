"""Moved."""

from newsvendor_cli.settings.kinds import names_code as names_code
