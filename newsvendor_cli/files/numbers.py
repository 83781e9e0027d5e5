"""SHIM"""

from newsvendor_cli.read.draws import read_numbers as read_numbers
