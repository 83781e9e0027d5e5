"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import Money as Money
from newsvendor_cli.settings.keywords import Seed as Seed
