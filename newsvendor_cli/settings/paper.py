"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import MOST_DRAWS as MOST_DRAWS
from newsvendor_cli.settings.keywords import SimulateSettings as SimulateSettings
