"""SHIM"""

from newsvendor_cli.read.cells.frames import arrow_array as arrow_array
from newsvendor_cli.read.cells.frames import read_frame as read_frame
