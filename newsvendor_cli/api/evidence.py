"""SHIM"""

from newsvendor_cli.commands.models import RATE_KEYS as RATE_KEYS
from newsvendor_cli.commands.models import model_for as model_for
from newsvendor_cli.commands.models import named_model as named_model
