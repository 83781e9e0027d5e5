"""What the pages need of the settings and the files, beside a result's figures."""

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.loop.findings import Basis
from newsvendor_cli.settings import Settings

_SIGNS = {"GBP": "£", "EUR": "€"}
"""For the codes in files. Other signs, such as $, stand for several currencies."""


def currency(settings: Settings, catalogue: Catalogue) -> str:
    """Return the sign or code of the money; "" if nothing states it."""
    return settings.get("currency", _SIGNS.get(catalogue.currency, catalogue.currency))


def basis_of(settings: Settings, catalogue: Catalogue) -> Basis:
    kept = {name: catalogue.attributes[name] for name in settings.get("keep", ())}
    if not kept and "description" in catalogue.labels:
        kept = {"description": catalogue.labels["description"]}
    budget = None if settings.get("budget_column") else settings.get("budget")
    return Basis(currency(settings, catalogue), settings.get("holding_rate"), kept, budget)
