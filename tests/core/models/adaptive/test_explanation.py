import numpy as np
import pytest

from newsvendor_cli.core.models import adaptive
from tests.core.models.adaptive.cases import DAYS, WEEKS, panel_of


def explained(panel, horizon=1):
    lines = adaptive.explain(adaptive.fit(panel, horizon), panel.rows(slice(0, 1)), horizon)
    return dict(line.split(": ", 1) for line in lines)


def test_a_steady_item():
    lines = explained(panel_of([6] * 10, WEEKS), 2)
    assert lines["Level"].startswith("6 per ordinary week")
    assert "100% of weeks" in lines["Lumpiness"]
    assert lines["Forecast"].startswith("12 over the horizon")
    assert not any(topic.startswith("Calendar") for topic in lines)


def test_the_calendar_effect_is_the_weekdays_share():
    lines = explained(panel_of(np.resize([500, 100, 100, 100, 100, 100, 100], 70), DAYS))
    worth = float(lines["Calendar (weekday)"].split("worth ")[1].split()[0])
    assert worth == pytest.approx(500 / (1100 / 7), rel=0.03)


def test_freak_sales_and_stock_outs_are_named():
    sales = np.array([[4, 5, 900, 3, 5, 2]])
    lines = explained(panel_of(sales, sold_out=sales == 5))
    assert lines["Freak sales"] == "1 period counted as only 15."
    assert "2 periods" in lines["Stock-outs"]


@pytest.mark.parametrize(
    ("sales", "words"),
    [
        ([[0, 0, 0]], "nothing has sold"),
        ([[np.nan] * 3, [1, 2, 3]], "like any other"),
        ([[np.nan] * 3], "no period says anything"),
    ],
)
def test_items_with_little_to_go_on(sales, words):
    assert words in " ".join(explained(panel_of(sales)).values())
