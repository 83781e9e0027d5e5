"""The settings with which `reorder` looks ahead."""

from typing import Annotated, TypedDict

from newsvendor_cli.settings.keywords import Setting, output, section
from newsvendor_cli.settings.kinds import Number, Place


@section("Stock and time")
class Ahead(TypedDict, total=False):
    ahead: Annotated[
        int | None,
        Setting(
            Number(low=1, high=366, whole=True),
            "Project what will be bought, held and short in so many periods.",
            13,
        ),
    ]


PROJECTION = {
    "projection": output(Place(), "Write the coming orders, stock and shortages by item here.")
}
