"""SHIM"""

from newsvendor_cli.commands.money import check_money as check_money
from newsvendor_cli.commands.money import stated_way as stated_way
from newsvendor_cli.commands.money import terms_for as terms_for
