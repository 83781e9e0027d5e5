"""SHIM"""

from newsvendor_cli.commands.backtest import Backtest as Backtest
from newsvendor_cli.commands.backtest import backtest as backtest
