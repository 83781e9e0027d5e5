"""SHIM"""

from newsvendor_cli.commands.replay import Replay as Replay
from newsvendor_cli.commands.replay import replay as replay
