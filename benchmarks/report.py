"""The size of a report of 5,000 items, and how long Chromium takes to open it."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import inputs
from report_browser import CHROMIUM, chromium
from timing import Row, best_seconds

import newsvendor_cli

_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def report(count: int = 5000) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sales, large, small = (Path(folder, name) for name in ("sales.csv", "a.html", "b.html"))
        for path, items in ((small, 10), (large, count)):
            inputs.write_wide(sales, items)
            orders = newsvendor_cli.plan_orders(sales, horizon=4, price=10, cost=6)
            path.write_text(orders.to_html(), encoding="utf-8")
        size = large.stat().st_size / 1e6
        yield Row(f"A report of {count:,} items", "", f"{size:.1f} MB", "< 5 MB", size < 5)
        if not CHROMIUM:
            print("There is no chromium on PATH, so the report is not opened.", file=sys.stderr)
            return
        with chromium() as browser:
            page = browser.new_page(offline=True)

            def show(path: Path) -> None:
                page.goto(path.as_uri())
                page.evaluate(_PAINTED)

            ours, least = best_seconds(3, partial(show, large), partial(show, small))
        measured = f"{ours / least:.1f}× its time ({ours:.2f} s, {least:.2f} s)"
        yield Row(
            "Opening that report in Chromium", "a report of 10 items", measured, "≤ 1 s", ours <= 1
        )


if __name__ == "__main__":
    for row in report(*map(int, sys.argv[1:])):
        print(row)
