"""Every command's settings, by its name."""

from newsvendor_cli.settings import catalogue, experiments, forecast, inventory, one_item

_ALL = one_item.COMMANDS | experiments.COMMANDS | catalogue.COMMANDS | inventory.COMMANDS
_ALL |= forecast.COMMANDS

KEYWORDS = {name: command.keywords for name, command in _ALL.items()}
OUTPUTS = {name: command.outputs for name, command in _ALL.items()}
COMMANDS = {name: KEYWORDS[name] | OUTPUTS[name] for name in _ALL}
ITEM_COLUMNS = {
    name: {key: each for key, each in command.keywords.items() if each.column} | command.columns
    for name, command in _ALL.items()
}
EVERY_KEY = frozenset(key for table in COMMANDS.values() for key in table)
