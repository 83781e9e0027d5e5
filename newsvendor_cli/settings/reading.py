"""These have moved to `keywords`."""

from newsvendor_cli.settings.keywords import Reading as Reading
