"""SHIM"""

from newsvendor_cli.loop.rules import Recommended as Recommended
