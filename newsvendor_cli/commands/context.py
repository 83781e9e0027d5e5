"""Moved."""

from newsvendor_cli.commands.base import Context as Context
