"""SHIM"""

from newsvendor_cli.core.decision import FIGURES as FIGURES
from newsvendor_cli.core.decision import Answer as Answer
from newsvendor_cli.core.decision import answer as answer
from newsvendor_cli.core.demand.protocol import MOST_COUNTED as MOST_COUNTED
