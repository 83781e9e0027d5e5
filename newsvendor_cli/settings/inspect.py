"""The settings of `inspect`."""

from newsvendor_cli.settings import inventory
from newsvendor_cli.settings.keywords import Command, output
from newsvendor_cli.settings.kinds import Target

_REORDER = inventory.COMMANDS["reorder"]
_OUT = output(Target(endings=(".yaml", ".yml")), "Save the mapping here, for --mapping.")

COMMANDS = {
    "inspect": Command(
        # It takes them all, so that a command line can be tried as it is.
        _REORDER.keywords,
        {"out": _OUT},
        _REORDER.columns,
        about="""Show how the files are read, and save that as a mapping.

It gives each column's meaning, each kind of row with its units, and a few items traced from their
rows. At a terminal it asks what it cannot tell. It takes reorder's settings, and orders nothing.

\b
  newsvendor inspect sales.csv --items stock.csv --open-orders lines.csv --out mapping.yaml
  newsvendor reorder sales.csv --items stock.csv --open-orders lines.csv --mapping mapping.yaml""",
        common="items open_orders column period today mapping out",
        takes_sales=True,
    )
}
