"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import CARRIED_KEYS as CARRIED_KEYS
from newsvendor_cli.settings.keywords import PERIODS_KEYS as PERIODS_KEYS
from newsvendor_cli.settings.keywords import AnyTruth as AnyTruth
from newsvendor_cli.settings.keywords import ReplicateSettings as ReplicateSettings
