"""SHIM"""

from newsvendor_cli.commands.orders import Orders as Orders
