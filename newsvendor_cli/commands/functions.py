"""Moved."""

from newsvendor_cli.commands.base import called as called
from newsvendor_cli.commands.base import documented as documented
