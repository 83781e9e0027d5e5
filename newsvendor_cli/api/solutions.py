"""SHIM"""

from newsvendor_cli.commands.solutions import Solution as Solution
