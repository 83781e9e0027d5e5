"""SHIM"""

from newsvendor_cli.commands.plan import Explanation as Explanation
from newsvendor_cli.commands.plan import explain as explain
from newsvendor_cli.commands.plan import plan as plan
from newsvendor_cli.commands.plan import plan_orders as plan_orders
