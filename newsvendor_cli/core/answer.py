"""SHIM"""

from newsvendor_cli.core.decision import FIGURES as FIGURES
from newsvendor_cli.core.decision import FURTHER_FIGURES as FURTHER_FIGURES
from newsvendor_cli.core.decision import Answer as Answer
from newsvendor_cli.core.decision import answer as answer
from newsvendor_cli.core.decision import further_figures as further_figures
from newsvendor_cli.core.demand.protocol import MOST_COUNTED as MOST_COUNTED
