"""Until `write` takes this name from `files`."""

from newsvendor_cli.read.cells.files import arrow_array

__all__ = ["arrow_array"]
