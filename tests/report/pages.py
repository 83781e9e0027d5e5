"""Pages as a reader without a script meets them."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd

HOSTILE = [
    "</script><script>window.ran = 1</script>",
    "<!--<script>",
    '"><img src=x onerror="window.ran = 1">',
    "{{ 7 * 7 }} &amp; ${1} \\",
    "</td></tr></table><h1>'",
    "a\u202egnp.exe\u2066",
    "bell\x07\x1b[31m",
    "تخم\u200cمرغ\u3000é",
]
SHOWN = [*HOSTILE[:5], r"a\u202egnp.exe\u2066", r"bell\x07\x1b[31m", HOSTILE[7]]


def sales(names, periods=20, mean=6):
    weeks = pd.date_range("2025-01-06", periods=periods, freq="7D").strftime("%Y-%m-%d")
    rng = np.random.default_rng(0)
    sold = rng.poisson(mean * rng.lognormal(0, 0.7, (len(names), 1)), (len(names), periods))
    return pd.concat([pd.DataFrame({"item": names}), pd.DataFrame(sold, columns=weeks)], axis=1)


def numbered(count):
    return [f"part {number}" for number in range(count)]


def unpacked(text):
    cells = pd.Series(text.split(",")).replace("", None).ffill()
    return cells.replace("x", "nan").astype(float).to_numpy()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self._rows, self._texts = [], set(), {}, []
        self._cell = self._table = self._inside = None
        self.feed(html)
        self.text = re.sub(r"\s+", " ", "".join(self._texts))
        self.headline = re.search("<h1>(.*)</h1>", html)[1]
        data = re.search('id="data">(.*)</script>', html)
        self.data = data and json.loads(data[1])

    def table(self, label):
        header, *rows = self._rows[label]
        return pd.DataFrame(rows, columns=header)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= set(attrs)
        self._inside = tag
        if ("role", "region") in attrs:
            self._table = self._rows[dict(attrs)["aria-label"]] = []
        elif ("class", "wide lines") in attrs:
            self._table = []  # which the script fills
        elif tag == "tr":
            self._table.append([])
        elif tag in ("th", "td"):
            self._cell = self._table[-1]
            self._cell.append("")

    def handle_endtag(self, tag):
        self._inside = None
        if tag == "tr":
            self._cell = None

    def handle_data(self, data):
        if self._inside not in ("script", "style"):
            self._texts.append(data)
        if self._cell and self._inside in ("th", "td", "bdi", "small"):
            self._cell[-1] += data


def numbers(cells):
    return cells.str.replace("[,%£]", "", regex=True).astype(float).to_numpy()
