"""What has been released keeps working. Later code may add keys, files, and columns at the end."""

import json
from pathlib import Path

import pytest

import newsvendor_cli as nv
from tests.release import uses

RELEASED = json.loads((uses.HERE / "released.json").read_text())
OUTPUTS = "out plot explain sweep report split_by bom titles digits projection"
NO_KEYWORDS = {*OUTPUTS.split(), "figure_format", "table_format"}


@pytest.fixture(autouse=True)
def inputs():
    with uses.among_inputs():
        yield


def assert_holds(released, now, where):
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{where} has lost {key}"
            assert_holds(value, now[key], f"{where}, {key}")
    elif isinstance(released, list) and isinstance(released[0], str):
        assert now[: len(released)] == released, where
    elif isinstance(released, list):
        assert len(now) == len(released), where
        for value, part in zip(released, now, strict=True):
            assert_holds(value, part, where)
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-9), where
    elif released is not None:
        assert now == released, where


@pytest.mark.parametrize("name", uses.USES)
def test_it_gives_what_it_gave(name):
    use, argument = uses.USES[name]
    assert_holds(RELEASED[name], use(argument), name)


@pytest.mark.parametrize(("stored", "drivers"), [("format_2", "promo"), ("format_3", "promo,open")])
def test_a_stored_calendar_moves_the_order(stored, drivers):
    plain = {"horizon": 2, "service_level": 0.9}
    known = nv.plan("bakery.csv", calendar=f"{stored}/calendar.csv", drivers=drivers, **plain)
    assert (known["order"] != nv.plan("bakery.csv", **plain)["order"]).any()


def keys_of(command):
    flags = RELEASED[f"flags of {command}"]
    keys = {flag.removeprefix("--no-").strip("-").replace("-", "_") for flag in flags}
    return keys - {"json", "config"}


def test_every_config_key_is_known_and_may_be_empty():
    keys = {key for name in uses.COMMANDS for key in keys_of(name)} - {"sampler"}
    Path("empty.yaml").write_text("".join(f"{key}:\n" for key in sorted(keys)))
    assert json.loads(uses.printed(f"solve empty.yaml {uses.ONE} --json"))["order"] == 41


@pytest.mark.parametrize("name", uses.COMMANDS)
def test_every_keyword_is_taken_and_none_is_not_given(name, monkeypatch):
    keywords = dict.fromkeys(keys_of(name) - NO_KEYWORDS) | uses.CALLS[name][0]
    monkeypatch.setitem(uses.CALLS, name, (keywords, uses.CALLS[name][1]))
    assert_holds(RELEASED[f"Python {name}"], uses.returned(name), name)


def test_errors_keep_their_classes_and_statuses(run):
    assert issubclass(nv.InputError, ValueError) and issubclass(nv.RunError, RuntimeError)
    assert "horizon" in run.refusal(f"solve {uses.ONE} --horizon=-1 --json")


def test_the_adaptive_model_takes_its_parameters_as_documented():
    from newsvendor_cli.core.models.adaptive import AdaptiveModel
    from newsvendor_cli.core.models.adaptive.parameters import Parameters, StepParameters

    model = AdaptiveModel(parameters=Parameters(steps=StepParameters(threshold=5)))
    assert model.parameters.steps.threshold == 5
