"""The settings of how suppliers sell: their calendars, their table and their prices."""

from datetime import date
from typing import Annotated, TypedDict

from newsvendor_cli.settings.keywords import Names, Setting, Source, section
from newsvendor_cli.settings.kinds import Place
from newsvendor_cli.settings.times import Day, Duration, Spans, Weekdays


@section("Suppliers")
class Buying(TypedDict, total=False):
    suppliers: Annotated[
        Source | None, Setting(Place(), "A row for each supplier, with terms for all its items.")
    ]
    price_list: Annotated[
        Source | None,
        Setting(Place(), "Costs by item, and by supplier, least quantity and dates."),
    ]
    order_days: Annotated[
        Names | None, Setting(Weekdays(), "The weekdays on which orders are taken.", column=True)
    ]
    delivery_days: Annotated[
        Names | None, Setting(Weekdays(), "The weekdays on which deliveries come.", column=True)
    ]
    next_order: Annotated[
        str | date | int | None,
        Setting(Day(), "A day of ordering; the others are whole review periods away.", column=True),
    ]
    supplier_closed: Annotated[
        Names | None, Setting(Spans(), "Spans on which no order is taken.", column=True)
    ]
    max_cover: Annotated[
        float | str | None,
        Setting(Duration(), "The longest that stock may last after ordering.", column=True),
    ]
