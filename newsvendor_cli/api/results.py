"""SHIM"""

from newsvendor_cli.commands.result import Result as Result
