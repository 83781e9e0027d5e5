"""SHIM"""

from newsvendor_cli.read.catalogue import catalogue_for as catalogue_for
from newsvendor_cli.read.today import start_of as start_of
