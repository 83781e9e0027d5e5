"""Every command's settings, by its name."""

from importlib import import_module
from importlib.util import find_spec

from newsvendor_cli.settings import catalogue, experiments, forecast, inventory, one_item, paper

DECLARED = one_item.COMMANDS | experiments.COMMANDS | catalogue.COMMANDS | inventory.COMMANDS
DECLARED |= forecast.COMMANDS | paper.COMMANDS
if find_spec("newsvendor_cli.settings.inspect"):
    DECLARED |= import_module("newsvendor_cli.settings.inspect").COMMANDS

KEYWORDS = {name: command.keywords for name, command in DECLARED.items()}
OUTPUTS = {name: command.outputs for name, command in DECLARED.items()}
COMMANDS = {name: KEYWORDS[name] | OUTPUTS[name] for name in DECLARED}
ITEM_COLUMNS = {
    name: {key: each for key, each in command.keywords.items() if each.column} | command.columns
    for name, command in DECLARED.items()
}
EVERY_KEY = frozenset(key for table in COMMANDS.values() for key in table)
