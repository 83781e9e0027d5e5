"""What an experiment ran, in a line for the head of its table or its figure."""

from newsvendor_cli.core.money import terms_of
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.settings import Settings

_SEEN = {"sales": "sales seen", "times": "times of stock-outs seen", "demand": "all demand seen"}
_NOT_IN_THE_PAPER = (
    *("prior_shape", "prior_rate", "prior_mean", "true_size_probabilities"),
    *("service_level", "penalty"),
)


def experiment_title(settings: Settings) -> str:
    """Name the paper's experiment, or else describe the truth and what the policies are told."""
    if "truth" not in settings:
        return _papers_experiment(settings)
    return "; ".join(filter(None, [_truth(settings), _prior(settings), *_seen(settings)]))


def _papers_experiment(settings: Settings) -> str:
    """It is Table I only at the paper's rate, horizon and money."""
    costs = terms_of(settings.stated).costs
    rate, horizon = settings["true_rate"], settings["horizon"]
    ours = (rate, horizon, costs.unit_profit[0], costs.unit_loss[0])
    papers = (published.TRUE_RATE, published.HORIZON, published.UNIT_PROFIT, published.UNIT_LOSS)
    if ours == papers and not any(settings[key] for key in _NOT_IN_THE_PAPER):
        return "Table I"
    return (
        f"At a true rate of {rate:g}, a horizon of {horizon:g} and a ratio of {costs.ratio[0]:.4g}"
    )


def _truth(settings: Settings) -> str:
    family = settings["truth"].replace("-", " ").capitalize()
    if "true_mean" not in settings:
        return "Demand from a table"
    words = f"{family} demand, mean {settings['true_mean']:g}"
    if settings["true_mean_sd"]:
        words += f" ± {settings['true_mean_sd']:.3g}"
    if "true_sd" in settings:
        words += f", s.d. {settings['true_sd']:g}"
    return words + (f", drift {settings['true_drift']:g}" if settings["true_drift"] else "")


def _prior(settings: Settings) -> str:
    if "prior_mean" in settings:
        return f"prior {settings['prior_mean']:g} ± {settings['prior_sd']:.3g}"
    shape, rate = settings["prior_shape"], settings["prior_rate"]
    return f"prior Gamma({shape:g}, {rate:g})" if shape or rate else ""


def _seen(settings: Settings) -> list[str]:
    """Describe the stock, and what it lets the policies see."""
    parts = [
        f"{words} {settings[key]:g}"
        for key, words in (
            ("censor_at", "sample stocked at"),
            ("lead_time", "lead time"),
            ("shelf_life", "shelf life"),
            ("fixed_cost", "fixed cost"),
        )
        if settings.get(key)
    ]
    if settings["backorders"]:
        return [*parts, "backorders"]
    if settings.given(("periods", "censor_at")):
        parts.append(_SEEN[settings["observe"]])
    return parts
