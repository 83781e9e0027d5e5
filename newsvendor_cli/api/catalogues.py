"""SHIM"""

from newsvendor_cli.read.catalogue import read_catalogue as read_catalogue
