"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import ARRIVALS as ARRIVALS
from newsvendor_cli.settings.keywords import HOW_TO_STATE_DEMAND as HOW_TO_STATE_DEMAND
from newsvendor_cli.settings.keywords import KNOWN as KNOWN
from newsvendor_cli.settings.keywords import SALES as SALES
from newsvendor_cli.settings.keywords import TIMES as TIMES
from newsvendor_cli.settings.keywords import CompareSettings as CompareSettings
from newsvendor_cli.settings.keywords import SolveSettings as SolveSettings
