"""Any mix of known headers and odd cells is read or refused, and never crashes."""

import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from tests.read.items.shop import DAILY, WEEKLY, read

NUMBERS = ["", "0", "1", "12", "12", "-3", "2.5", "1.200", "n/a", "many", "€4", "ARS 4", "3 Tage"]
DATES = ["", "2025-03-01", "2025-04-20", "1/2/2025", "04/2025", "TBC", "9999-12-31", "7"]
WORDS = ["", "A", "B", "Box", "EA", "Active", "Closed", "Blocked", "Partial", "yes", "no", "EUR"]
HEADERS = {
    **dict.fromkeys(["Stock", "On hand", "Available", "Reserved", "initial_stock"], NUMBERS),
    **dict.fromkeys(["on_order", "due_0", "due_2", "Received", "Outstanding", "Qty"], NUMBERS),
    **dict.fromkeys(["cost", "Unit cost", "Order Cost", "Sale price", "Price unit"], NUMBERS),
    **dict.fromkeys(["Lead days", "lead_time", "Units per case", "Stock (cases)"], NUMBERS),
    **dict.fromkeys(["Expiry", "Due date", "date"], DATES),
    **dict.fromkeys(["Lot", "Site", "PO", "Handle", "Status", "Blocked", "Active"], WORDS),
    **dict.fromkeys(["UOM", "Purchase UOM", "Currency", "Vendor", "Lead time unit"], WORDS),
}


def made_up(rng, *first):
    headers = [*first, *rng.choice(sorted(HEADERS), rng.integers(1, 6), replace=False)]
    codes = rng.choice(["mug", "mug", "pot", "lid", ""], rng.integers(1, 5))
    rows = [[code, *(rng.choice(HEADERS[name]) for name in headers)] for code in codes]
    return "\n".join(",".join(row) for row in [["sku", *headers], *rows])


@pytest.mark.parametrize("seed", range(3))
def test_files_are_read_or_refused(seed):
    rng, opened = np.random.default_rng(seed), 0
    for _ in range(40):
        options = {"items": [made_up(rng) for _ in range(rng.integers(1, 3))]}
        options |= {"open_orders": made_up(rng, "Qty")} if rng.random() < 0.3 else {}
        sales = rng.choice([WEEKLY, DAILY, "sku,W1,W2\nmug,1,2\npot,3,4"])
        try:
            catalogue = read(sales=str(sales), command=rng.choice(["plan", "reorder"]), **options)
        except InputError:
            continue
        opened += 1
        assert all(each.shape == (len(catalogue),) for each in catalogue.columns.values())
        assert not any(np.isinf(each).any() for each in catalogue.columns.values())
        assert any(line.startswith("Stock: ") for line in catalogue.account)
    assert 10 < opened < 40
