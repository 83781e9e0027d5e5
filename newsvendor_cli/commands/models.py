"""Moved."""

from newsvendor_cli.commands.stated import RATE_KEYS as RATE_KEYS
from newsvendor_cli.commands.stated import model_for as model_for
from newsvendor_cli.commands.stated import named_model as named_model
