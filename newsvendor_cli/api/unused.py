"""SHIM"""

from newsvendor_cli.settings.rules import unused_settings as unused_settings
