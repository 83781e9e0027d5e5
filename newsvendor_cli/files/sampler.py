"""SHIM"""

from newsvendor_cli.read.functions import NamedFunction as NamedFunction
