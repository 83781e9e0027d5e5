"""The settings for what is known ahead, as parts of a `Catalogue`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.api.catalogues import read_catalogue
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.holidays import holiday_warnings, holidays_of
from newsvendor_cli.catalogue.knowledge import like_rows
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.today import day_of
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.catalogue import KnownAhead
from newsvendor_cli.settings.keywords import Source, table_of

_PRIOR = ("prior_mean", "prior_sd")


def catalogue_for(source: Source, settings: Settings, models: Sequence[Model]) -> Catalogue:
    """The sales, with all that these models can use beside them."""
    informed = any(model.takes_knowledge for model in models)
    names = ", ".join(model.name for model in models)
    if not informed and settings.given(table_of(KnownAhead)):
        takers = " or ".join(name for name in MODELS if model_class(name).takes_knowledge)
        settings.refuse(
            table_of(KnownAhead), f"does not apply to model {names}. Remove it, or use {takers}."
        )
    catalogue = read_catalogue(source, settings)
    if not informed:
        unused = [
            key for key in ("like", *_PRIOR) if key in {*catalogue.labels, *catalogue.columns}
        ]
        warnings = [f"Model {names} does not use the item column {key}." for key in unused]
        return replace(catalogue, warnings=(*catalogue.warnings, *warnings))
    if "holidays" in settings:
        catalogue = _with_holidays(catalogue, settings["holidays"])
    if (like := catalogue.labels.get("like")) is not None:
        rows = like_rows(catalogue.keys, like, ignore_case=settings["ignore_case"])
        catalogue = replace(catalogue, like=rows)
    return replace(
        _with_priors(catalogue, settings),
        groups=settings.get("groups", ()),
        warnings=(*catalogue.warnings, *_missing_values(catalogue)),
    )


def start_of(catalogue: Catalogue, settings: Settings) -> float:
    """The periods from the end of the history to `start`."""
    if "start" not in settings:
        return 0
    history = catalogue.history
    calendar, start = history.panel.calendar, day_of("start", settings, history)
    if start <= history.last:
        where = "before --today" if "today" in settings else "within the sales"
        raise InputError(
            f"--start {quoted(settings['start'])} lies {where}. Give "
            f"{calendar.label(history.last + 1)} or later, or cut the sales off with --until."
        )
    return calendar.time_of(start) - catalogue.now


def _with_holidays(catalogue: Catalogue, region: str) -> Catalogue:
    """The catalogue with the region's holidays, and a warning if it has none."""
    calendar, last = catalogue.history.panel.calendar, catalogue.history.last
    if not calendar.dated:
        raise InputError("holidays needs dates, but these periods are numbered. Remove it.")
    holidays = holidays_of(region, calendar.first, last)
    warnings = holiday_warnings(region, holidays, calendar.first, last)
    return replace(catalogue, holidays=holidays, warnings=(*catalogue.warnings, *warnings))


def _with_priors(catalogue: Catalogue, settings: Settings) -> Catalogue:
    """An item's row gives its prior, and the flags that of the others."""
    columns = {key: catalogue.columns[key] for key in _PRIOR if key in catalogue.columns}
    if not columns and not settings.given(_PRIOR):
        return catalogue
    priors = item_settings(settings, columns)
    mean, sd = (np.broadcast_to(priors.stated(key), len(catalogue)) for key in _PRIOR)
    if (half := np.isnan(mean) != np.isnan(sd)).any():
        raise InputError(
            f"The item {quoted(','.join(catalogue.keys.iloc[half.argmax()]))} needs both a "
            "prior_mean and a prior_sd above 0, or neither."
        )
    return replace(catalogue, columns={**catalogue.columns, "prior_mean": mean, "prior_sd": sd})


def _missing_values(catalogue: Catalogue) -> list[str]:
    sales, counts = catalogue.history.panel.sales, {}
    for driver in catalogue.drivers:
        past = driver.values[: len(sales), : sales.shape[1]]
        known = np.zeros((len(past), sales.shape[1]), bool)
        known[:, : past.shape[1]] = ~np.isnan(past)
        counts[driver.name] = int(np.count_nonzero(~known & ~np.isnan(sales)))
    return [
        f"The driver {quoted(name)} has no value for {counted(count, 'observed period')} over all "
        "items. It is taken as usual there."
        for name, count in counts.items()
        if count
    ]
