"""One list of blocks, on the terminal and on a page."""

import re

from newsvendor_cli.report import blocks
from newsvendor_cli.report.html.page import render

AXIS = blocks.Axis.over([3])
CHART = blocks.Chart("Stock", "", AXIS, AXIS, [blocks.Line("mug", [(0, 1), (3, 2)])])
BLOCKS = [
    "Order <b>12</b>\x1b[2J.",
    blocks.Section("Largest", [blocks.Table.of_rows([["Item", "Order"], ["teapot", "3"]])]),
    blocks.Section("Over time", [CHART, CHART]),
    blocks.Bullets(["one & two"]),
]


def test_the_terminal_gets_aligned_lines_and_no_charts():
    assert blocks.terminal_lines(BLOCKS) == [
        "Order <b>12</b>\\x1b[2J.",
        "",
        "Largest:",
        "Item    Order",
        "teapot      3",
        "  one & two",
    ]


def test_a_table_leaves_out_the_columns_with_nothing_in_them():
    item, cost = blocks.Column("Item", ["a", "b"], text=True), blocks.Column("Cost", ["", "12"])
    table = blocks.Table.of(item, blocks.Column("Due", ["", "–"]), cost)
    assert table.lines("  ") == ["  Item  Cost", "  a", "  b       12"]


def test_a_page_has_the_same_words_as_text_and_its_charts_side_by_side():
    empty = dict.fromkeys(
        ["subject", "headline", "lede", "figures", "warnings", "about", "read"], ""
    )
    page = render("page.html", body=BLOCKS, **empty)
    assert "Order &lt;b&gt;12&lt;/b&gt;\\x1b[2J." in page and "<li>one &amp; two</li>" in page
    assert "<h2>Largest</h2>" in page and "<bdi>teapot</bdi>" in page
    assert re.search(r'<div class="pair">\s*<figure', page) and page.count("<figure") == 2
