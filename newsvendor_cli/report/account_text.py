"""The account of what was read beside the sales."""

from newsvendor_cli.catalogue.evidence import Account


def account_lines(account: Account) -> list[str]:
    return list(account.lines)
