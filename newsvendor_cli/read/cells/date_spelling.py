"""SHIM"""

from newsvendor_cli.read.cells.dates import spelling as spelling
