"""SHIM"""

from newsvendor_cli.read.catalogue import read_options as read_options
