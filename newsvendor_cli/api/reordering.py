"""SHIM"""

from newsvendor_cli.commands.reorder import ReorderExplanation as ReorderExplanation
from newsvendor_cli.commands.reorder import explain_reorder as explain_reorder
from newsvendor_cli.commands.reorder import reorder as reorder
from newsvendor_cli.commands.reorder import reorder_orders as reorder_orders
