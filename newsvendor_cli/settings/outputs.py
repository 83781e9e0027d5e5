"""The settings that say what several commands write."""

from typing import Annotated, TypedDict

from newsvendor_cli.settings.keywords import Setting, output, section
from newsvendor_cli.settings.kinds import DIRECTORY, Choice, ListOf, Number, Switch, Text


@section("Output")
class Currency(TypedDict, total=False):
    currency: Annotated[
        str | None, Setting(Text(), "The sign or code of the money, unless the files show it.")
    ]


@section("Output")
class Buyer(TypedDict, total=False):
    buyer: Annotated[
        str | None, Setting(Text(), "Who is buying, with any address, for the purchase orders.")
    ]


SWEEP = {
    "sweep": output(
        ListOf(Text("KEY=X,…"), most=8, repeated=True),
        "Repeat the run for each value of a numeric setting; give it again for a grid.",
    )
}
TITLES = {
    "titles": output(Switch(), "Give figures titles; --no-titles leaves that to a caption.", True)
}
FOLDER = {
    "out": output(DIRECTORY, "Write the tables, the figures and run.yaml here."),
    "figure_format": output(
        ListOf(Choice(("png", "pdf", "svg"))), "Formats of the figures in that folder.", ("png",)
    ),
    "table_format": output(
        ListOf(Choice(("csv", "tex"))), "Formats of the tables in that folder.", ("csv",)
    ),
    "digits": output(
        Number(low=1, high=17, whole=True), "Round the CSV tables to this many significant digits."
    ),
    **TITLES,
}
