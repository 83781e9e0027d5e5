"""Every command's settings, by its name."""

from newsvendor_cli.settings import (
    catalogue,
    experiments,
    forecast,
    inspect,
    inventory,
    one_item,
    paper,
)

DECLARED = {
    name: command
    for module in (one_item, paper, experiments, catalogue, inventory, inspect, forecast)
    for name, command in module.COMMANDS.items()
}
KEYWORDS = {name: command.keywords for name, command in DECLARED.items()}
OUTPUTS = {name: command.outputs for name, command in DECLARED.items()}
COMMANDS = {name: KEYWORDS[name] | OUTPUTS[name] for name in DECLARED}
ITEM_COLUMNS = {
    name: {key: each for key, each in command.keywords.items() if each.column} | command.columns
    for name, command in DECLARED.items()
}
EVERY_KEY = frozenset(key for table in COMMANDS.values() for key in table)
