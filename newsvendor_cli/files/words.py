"""SHIM"""

from newsvendor_cli.read.words import ANSWERS as ANSWERS
from newsvendor_cli.read.words import TOTAL as TOTAL
from newsvendor_cli.read.words import folded as folded
from newsvendor_cli.read.words import loosely as loosely
from newsvendor_cli.read.words import squeezed as squeezed
from newsvendor_cli.read.words import words as words
