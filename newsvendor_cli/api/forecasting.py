"""SHIM"""

from newsvendor_cli.commands.forecast import forecast as forecast
