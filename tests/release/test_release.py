"""What each release promised. A later one may add keys, files, and columns at the end."""

import json
from pathlib import Path

import pytest

import newsvendor_cli as nv
from tests.release import first, runs, second

RELEASES = {"0f9d5ea": first, "5106acb": second}
EXPECTED = {release: runs.expected(release) for release in RELEASES.values()}
TAKE_SALES = ("plan", "backtest", "reorder", "replay")
OUTPUTS = {"out", "plot", "explain", "sweep", "report", "split_by", "bom", "titles", "digits"}
OUTPUTS |= {"figure_format", "table_format"}


def for_each(uses):
    """Parametrize a test by release, and by each of the `uses(release)`."""
    cases = [
        pytest.param(release, use, id=f"{name} {use}")
        for name, release in RELEASES.items()
        for use in uses(release)
    ]
    return pytest.mark.parametrize(("release", "use"), cases)


@pytest.fixture(autouse=True)
def inputs():
    with runs.among_inputs():
        yield


def assert_holds(released, now, where="result"):
    if isinstance(released, dict):
        assert isinstance(now, dict), where
        for key, value in released.items():
            assert key in now, f"{where} has lost {key}"
            part = now[key][: len(value)] if key == "columns" else now[key]
            assert_holds(value, part, f"{where}.{key}")
    elif isinstance(released, list):
        assert isinstance(now, list) and len(now) == len(released), where
        for place, (value, part) in enumerate(zip(released, now, strict=True)):
            assert_holds(value, part, f"{where}[{place}]")
    elif isinstance(released, float) or released == 0:  # JSON writes 0.0 as 0
        assert now == pytest.approx(released, rel=1e-9, abs=1e-12), where
    else:
        assert now == released and isinstance(now, type(released)), where


def keys_of(release, command):
    flags = EXPECTED[release][f"flags of {command}"].split()
    keys = {flag.removeprefix("--no-").strip("-=").replace("-", "_") for flag in flags}
    return keys - {"json", "config"}


@for_each(lambda release: release.COMMANDS)
def test_every_flag_is_taken(release, use):
    # An unknown flag, or a value for a switch, is refused before the help is shown.
    flags = [flag.replace("=", "=1") for flag in EXPECTED[release][f"flags of {use}"].split()]
    assert "Usage" in runs.printed(use, *flags, "-h")
    assert runs.command(use, "--no-such-flag", "-h")[0] == 2


def test_version_and_completion():
    assert runs.printed("--version").split() == ["newsvendor", nv.__version__]
    for shell in ("bash", "zsh", "fish"):
        assert "newsvendor" in runs.printed("completion", shell)


@for_each(lambda release: release.EXACT + release.FORM)
def test_json_and_files(release, use):
    assert_holds(EXPECTED[release][use], runs.outputs(use, use in release.EXACT))


@for_each(lambda release: release.PRINTED)
def test_printed_columns(release, use):
    assert_holds(EXPECTED[release][f"header of {use}"], runs.header(use))


@for_each(lambda release: [line for line in release.EXACT + release.FORM if ".yaml" not in line])
def test_a_config_does_what_its_flags_do(release, use):
    start, *flags = use.split(" --")
    settings = {}
    for key, *value in map(str.split, flags):
        if key == "sampler":  # a config never runs code
            start += f" --sampler {value[0]}"
        elif key.startswith("no-"):
            settings[key.removeprefix("no-")] = [False]
        else:
            settings.setdefault(key.replace("-", "_"), []).extend(value or [True])
    lines = [f"{key}: {json.dumps(v if len(v) > 1 else v[0])}\n" for key, v in settings.items()]
    Path("mine.yaml").write_text("".join(lines))
    config = "--config mine.yaml" if use.startswith(TAKE_SALES) else "mine.yaml"
    assert_holds(EXPECTED[release][use], runs.outputs(f"{start} {config}", use in release.EXACT))


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_every_config_key_is_known_and_may_be_empty(release):
    keys = {key for name in release.COMMANDS for key in keys_of(release, name)} - {"sampler"}
    Path("empty.yaml").write_text("".join(f"{key}:\n" for key in sorted(keys)))
    line = f"solve --model poisson --mean 30 {first.MONEY}"
    assert_holds(EXPECTED[first][line], runs.outputs(f"{line} empty.yaml", exact=True))


@for_each(lambda release: release.CALLS)
def test_python_results(release, use):
    assert_holds(EXPECTED[release][f"Python {use}"], runs.returned(release, use))


@pytest.mark.parametrize("name", [name for name in second.COMMANDS if name != "reproduce"])
def test_every_keyword_is_taken_and_none_is_not_given(name):
    release = first if name in first.COMMANDS else second
    keywords = dict.fromkeys((keys_of(release, name) | keys_of(second, name)) - OUTPUTS)
    assert_holds(EXPECTED[release][f"Python {name}"], runs.returned(release, name, **keywords))


@pytest.mark.parametrize("name", EXPECTED[second]["public names"])
def test_public_names(name):
    assert name in nv.__all__
    assert callable(getattr(nv, name))


def test_results_have_their_public_classes():
    classes = {
        nv.Replay: "replay",
        nv.Orders: "plan_orders",
        nv.Explanation: "explain",
        nv.ReorderExplanation: "explain_reorder",
        nv.Backtest: "backtest",
        nv.Replication: "replicate",
    }
    for kind, name in classes.items():
        result = second.CALLS[name]()
        assert isinstance(result, kind)
        assert isinstance(result.to_dict(), dict)
        if kind in (nv.Replay, nv.Orders, nv.Backtest):
            assert result.to_html().startswith("<!DOCTYPE html>")
    assert isinstance(nv.solve(**first.WORKED).demand, nv.Distribution)
    assert isinstance(nv.solve(**first.WORKED, evaluate=3).evaluated, nv.Evaluation)
    assert isinstance(nv.compare(**first.WORKED).classical, nv.ClassicalSolution)


def test_errors_and_what_was_not_asked_for():
    assert issubclass(nv.InputError, ValueError)
    assert issubclass(nv.RunError, RuntimeError)
    assert nv.solve(**first.WORKED).evaluated is None


def test_notes_are_a_list_of_strings():
    notes = nv.solve(sales=[0, 0, 0], price=1, cost=2).notes
    assert isinstance(notes, list) and notes
    assert all(isinstance(note, str) for note in notes)
    assert json.loads(json.dumps(notes)) == notes


@pytest.mark.parametrize("wrong", [{"horizon": -1}, {"horizn": 1}, {"out": "folder"}])
def test_bad_keywords_raise_input_error(wrong):
    with pytest.raises(nv.InputError):
        nv.solve(**first.WORKED | wrong)


def test_bad_input_exits_with_2_and_prints_no_result():
    status, out, err = runs.command("solve", "worked_example.yaml", "--horizon=-1", "--json")
    assert (status, out) == (2, "")
    assert "horizon" in err
