"""Moved."""

from newsvendor_cli.commands.stated import check_money as check_money
from newsvendor_cli.commands.stated import stated_way as stated_way
from newsvendor_cli.commands.stated import terms_for as terms_for
