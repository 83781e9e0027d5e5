"""SHIM"""

from newsvendor_cli.read.apply.time import Days as Days
from newsvendor_cli.read.apply.time import calendar_of as calendar_of
