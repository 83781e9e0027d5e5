"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import ForecastSettings as ForecastSettings
