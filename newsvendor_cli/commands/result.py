"""Moved."""

from newsvendor_cli.commands.base import Content as Content
from newsvendor_cli.commands.base import MainTable as MainTable
from newsvendor_cli.commands.base import Result as Result
