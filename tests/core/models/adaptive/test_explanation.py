import re

import numpy as np
import pytest

from newsvendor_cli.core.panel import Driver
from tests.core.models.adaptive.cases import DAYS, WEEKS, awkward, fitted, panel_of


def explained(panel, horizon=1):
    lines = fitted(panel).explain(panel, np.full(len(panel), horizon))[0]
    return dict(line.split(": ", 1) for line in lines)


def factor(text):
    return 1 + float(re.match(r"[+-]\d+", text)[0]) / 100


def test_a_steady_item():
    lines = explained(panel_of([6] * 20, WEEKS), 2)
    assert lines["Level"].startswith("6 per ordinary week")
    assert not any(topic.startswith("Effect") for topic in lines)


def test_the_weekdays_effect_is_its_share():
    lines = explained(panel_of(np.resize([500, 100, 100, 100, 100, 100, 100], 70), DAYS))
    assert factor(lines["Effect of the weekday"]) == pytest.approx(500 / (1100 / 7), rel=0.04)


def test_a_later_start_is_explained_by_its_own_days():
    panel = panel_of(
        np.resize([500, 100, 100, 100, 100, 100, 100], 70), DAYS, uplift=np.array([0.5])
    )
    lines = dict(line.split(": ", 1) for line in fitted(panel).explain(panel, np.full(1, 2), 1)[0])
    assert factor(lines["Effect of the weekday"]) == pytest.approx(100 / (1100 / 7), rel=0.04)
    assert lines["Uplift"].startswith("× 0.5")


def test_a_promotions_effect_is_against_none():
    on = np.arange(61) % 6 == 0
    sales = np.random.default_rng(0).poisson(200 * (1 + on[:-1]))
    lines = explained(panel_of(sales, drivers=(Driver("deal", on[None] * 1.0),)))
    assert factor(lines["Effect of deal"]) == pytest.approx(2, rel=0.07)
    assert float(lines["Level"].split()[0]) == pytest.approx(200, rel=0.05)


def test_bulk_orders_and_stock_outs_are_named():
    sales = np.array([[4, 5, 3, 90, 3, 5, 2]])
    lines = explained(panel_of(sales, sold_out=sales == 5))
    assert "leaves out" in lines["Bulk orders"]
    assert "2 periods" in lines["Stock-outs"]


@pytest.mark.parametrize(
    ("sales", "words"),
    [
        ([[0, 0, 0]], "nothing has sold"),
        ([[np.nan] * 3, [1, 2, 3]], "the other items"),
        ([[np.nan] * 3], "no period says anything"),
    ],
)
def test_items_with_little_to_go_on(sales, words):
    assert words in " ".join(explained(panel_of(sales)).values())


def test_every_figure_is_a_number_and_the_same_in_any_batch():
    panel = awkward(np.random.default_rng(0), 12, 60)
    model = fitted(panel)
    horizon = np.arange(1.0, 13)
    together = model.explain(panel, horizon)
    assert together == [model.explain(panel.rows([row]), horizon[[row]])[0] for row in range(12)]
    text = " ".join(line for lines in together for line in lines)
    assert not re.search(r"\b(nan|inf)\b", text)


def test_several_plain_items_are_each_explained():
    panel = panel_of([[6] * 20, [40] * 20], WEEKS)
    lines = fitted(panel).explain(panel, np.ones(2))
    assert [each[0].split()[1] for each in lines] == ["6", "40"]
