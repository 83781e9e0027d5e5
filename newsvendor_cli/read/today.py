"""Until the commands take this name from `catalogue`."""

from newsvendor_cli.read.catalogue import start_of

__all__ = ["start_of"]
