"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import BacktestSettings as BacktestSettings
from newsvendor_cli.settings.keywords import ItemFile as ItemFile
from newsvendor_cli.settings.keywords import KnownAhead as KnownAhead
from newsvendor_cli.settings.keywords import OpenOrderFile as OpenOrderFile
from newsvendor_cli.settings.keywords import PlanSettings as PlanSettings
