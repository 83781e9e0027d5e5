"""Columns that only a log has: a receipt's number, and a word for returns or cancelled orders."""

import re

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.tables.words import squeezed

_NAME = re.compile(
    "(?:transaction|trans|txn|event|order|line|item|doc|document|sale|movement|record)?"
    "(?:type|status|kind)|typ|belegart|vorgang|buchungsart|tipo|estado|statut"
)
_RETURN = (
    "^(?:(?:sales |customer )?returns?|refunds?|credit(?: note| memo)?|cancellation|retoure?"
    "|rückgabe|gutschrift|storno|avoir|devoluci[oó]n)$"
)
_CANCELLED = "^(?:cancell?ed|void|voided|storniert|annulée?|cancelad[oa]|anulad[oa])$"
_RECEIPT = re.compile(
    "(?:invoice|receipt|transaction|order|ticket|bon|beleg|rechnungs?|facture|factura)"
    "(?:id|no|nr|number|nummer)?"
)


def has_receipts(table: Table) -> bool:
    return any(_RECEIPT.fullmatch(squeezed(column.name)) for column in table.columns)


def find_kind(table: Table, free: list[int]) -> int | None:
    for place in free:
        column = table.columns[place]
        if (
            _NAME.fullmatch(squeezed(column.name))
            and column.matches(f"{_RETURN}|{_CANCELLED}").any()
        ):
            return place
    return None


def returned_and_cancelled(column: Column) -> tuple[Mask, Mask]:
    """A return undoes an earlier row; a cancelled row is itself the sale that fell through."""
    return column.matches(_RETURN), column.matches(_CANCELLED)
