"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import ReorderSettings as ReorderSettings
from newsvendor_cli.settings.keywords import ReplaySettings as ReplaySettings
