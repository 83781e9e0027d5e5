"""Tables made of the headers and cells that the reader gives a meaning, in any mixture."""

import random
from contextlib import suppress

import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from tests.files.reading import catalogue
from tests.read.sales.test_exports import LOGS, TABLES
from tests.read.sales.test_systems import EXPORTS

ORIGINALS = [*LOGS.values(), *EXPORTS.values(), *(text for _, text in TABLES.values())]
HEADERS = """date|Hour|Week|Year|SKU|Item #|Name|Memo|Size|Store|Qty|Sales|Price|Unit|Status
|Type|Void?|Cancelled at|Order ID|Widget ID|Movement type|Lineitem name|2024-W53|Jan-24
|Total|open||on_hand|supplier|discontinued|order""".replace("\n", "").split("|")
CELLS = """||||0|1|-1|2.50|1e99|²|٣|601|A|Total|*|Sale|Return|Refunded|Void|Receipt|yes|EA|Box|n/a|-
|53|2023|2023-03-14|2024-03-14|2024-03-15 25:00|9999-12-31|0001-01-01|2023-W53|9:30|14d""".replace(
    "\n", ""
).split("|")


def mangled(rng, text):
    lines = [line.strip() for line in text.strip().splitlines()]
    mark = max(",;\t|", key=text.count)
    rows = [line.split(mark) for line in lines]
    for _ in range(rng.randint(0, 4)):
        row, place, change = rng.choice(rows), rng.randrange(len(rows[0])), rng.random()
        if change < 0.35:
            row[place : place + 1] = [rng.choice(CELLS)]
        elif change < 0.5:
            rows[0][place] = rng.choice(HEADERS)
        elif change < 0.8:
            some, replaced = rng.sample(CELLS, rng.randint(1, 3)), change < 0.6
            for each in rows:
                cell = rng.choice(HEADERS if each is rows[0] else some)
                each[place : place + replaced] = [cell]
        elif change < 0.9:
            rows.insert(rng.randint(1, len(rows)), [rng.choice(CELLS)])
        else:
            rows = rows[: rng.randint(1, len(rows))]
    return "".join(mark.join(row) + "\n" for row in rows), rows[0]


def options(rng, text, names):
    def name():
        return rng.choice(names) or "x"

    choices = {
        "where": name() + rng.choice(["=", "!=", ">", "<=", ""]) + rng.choice(CELLS),
        "drivers": [name()],
        "groups": [name()],
        "column": f"{rng.choice(['cost', 'supplier', 'discontinued'])}={name()}",
        "period": rng.choice(["week", "month"]),
        "until": "2024-03-14",
        "skip_bad_rows": True,
    }
    choices |= {key: mangled(rng, text)[0] for key in ("items", "calendar", "against", "previous")}
    return dict(rng.sample(list(choices.items()), rng.randint(0, 2)))


@pytest.mark.parametrize("seed", range(4))
def test_any_table_is_read_or_refused(seed):
    rng, answers = random.Random(seed), 0
    for _ in range(80):
        original = rng.choice(ORIGINALS)
        text, names = mangled(rng, original)
        settings = options(rng, original, names)
        with suppress(InputError):
            read = catalogue(text, "backtest" if "against" in settings else "plan", **settings)
            sales = read.history.panel.sales
            assert (np.isnan(sales) | (np.isfinite(sales) & (sales >= 0))).all()
            assert read.sales.history(1).panel.periods == 1
            assert all(len(driver.values) in (1, len(read)) for driver in read.drivers)
            answers += 1
    assert answers > 10
