"""`replay`."""

from dataclasses import replace
from typing import Any, Unpack

from newsvendor_cli.api.evidence import model_for
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.knowledge import catalogue_for
from newsvendor_cli.api.orderers import check_repeated_order, limits_for, repeated_order_for
from newsvendor_cli.api.policies import PolicyMaker
from newsvendor_cli.api.results import Result
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.registry import REORDER
from newsvendor_cli.loop.replay import ReplayFindings, replayed, usual_policies
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.inventory import ReplaySettings
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.workers import Pool


class Replay(ReplayFindings, Result):
    """What each policy's orders would have cost, with the stock carried from period to period."""

    _shown = ("summary", "savings")

    def to_html(self) -> str:
        """The page that `--report` writes."""
        from newsvendor_cli.report.html.replay import replay_page

        return replay_page(self)

    def to_dict(self) -> dict[str, Any]:
        keys = ("summary", "savings", "by_period", "scored", "notes", "warnings")
        return {key: getattr(self, key) for key in keys}


@documented("replay")
def replay(sales: Source, **settings: Unpack[ReplaySettings]) -> Replay:
    """Run the stock through the last `periods`, with each order planned from the time before it.

    >>> replay("examples/sales.csv", periods=8, lead_time=1, holding_cost=0.2, shortage_cost=2)
    Replay(summary=<3 rows>, savings=<2 rows>)
    """
    given = checked("replay", settings)
    with pool_for(given) as pool:
        return replay_for(sales, given, pool)


def replay_for(source: Source, settings: Settings, pool: Pool) -> Replay:
    if "periods" not in settings:
        raise InputError("Say how many of the last periods to replay, as in --periods 13.")
    check_repeated_order(settings)
    maker = PolicyMaker(settings, model_for(settings).name)
    models = maker.models(settings["policies"] or [REORDER])
    catalogue = catalogue_for(source, settings, models).without_plans()
    items, orderer, about_terms = repeated_order_for(settings, catalogue)
    limits, about_limits = limits_for(settings, items, catalogue)
    names = dict.fromkeys(settings["policies"] or usual_policies(orderer, limits))
    policies = [maker.policy(name, items) for name in names]
    kept = settings.get("keep", ())
    found = replayed(catalogue, orderer, policies, limits, settings["periods"], pool, kept)
    warnings = [*catalogue.warnings, *about_terms, *about_limits, *found.warnings]
    if "levels" not in names and items.row_has("reorder_point", "order_up_to").any():
        warnings.append("reorder_point and order_up_to are used only by --policies levels.")
    return Replay(**vars(replace(found, warnings=warnings)))
