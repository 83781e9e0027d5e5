"""SHIM"""

from newsvendor_cli.commands.terms import item_settings as item_settings
