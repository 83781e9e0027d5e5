"""The examples in the docs run as written, their links hold, and the README's figures are true."""

import doctest
import inspect
import re
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsvendor_cli
from newsvendor_cli.core.notes import applying
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.loop.registry import RULES, Rule

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md")))
}


def blocks(language):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
    return [textwrap.dedent(block) for text in PAGES.values() for block in pattern.findall(text)]


def sections(text):
    """Each heading's anchor, and all that stands under it. The anchor "" has the whole page."""
    prose = re.sub(r"^ *```.*?^ *```", "", text, flags=re.DOTALL | re.MULTILINE)
    found = {"": prose}
    for heading in re.finditer(r"^(#+) (.*)", prose, re.M):
        anchor = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        next_heading = rf"^#{{1,{len(heading[1])}}} "
        found[anchor] = re.split(next_heading, prose[heading.end() :], flags=re.M)[0]
    return found


def links(text):
    """The file and the anchor of each link within the project."""
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text)


def figures(text):
    """Whole numbers with their decimals and any percent sign, so that 5% is not found in 15%."""
    return set(re.findall(r"(?<![\w.])\d+(?:[,.]\d+)*%?", re.sub(r"\]\(.*?\)", "", text)))


def unsupported(claim):
    """The figures of a claim that are in none of the sections that it links to."""
    cited = (sections(PAGES[ROOT / file])[anchor] for file, anchor in links(claim))
    return figures(claim) - figures("\n".join(cited))


SCRIPTS = [
    lines for block in blocks("sh") if (lines := re.findall(r"^newsvendor (.*)", block, re.M))
]


@pytest.fixture
def clone(run):
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    return run


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script[0][:60])
def test_commands_run(clone, script):
    for line in script:
        result = clone(line)
        assert result.stdout or "Wrote" in result.stderr


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.split()[2])
def test_shown_output_is_real(clone, block):
    command, shown = block.split("\n", 1)
    assert clone(command.removeprefix("$ newsvendor ")).stdout == shown


def test_the_spares_guide_checks_last_years_levels(clone):
    (script,) = (script for script in SCRIPTS if "last_year.csv" in script[0])
    _, replay = map(clone, script)
    (fill_rate,) = re.findall(r"^levels +([\d.]+)%", replay.stdout, re.M)
    assert float(fill_rate) == pytest.approx(95, abs=3)


def test_the_readmes_table_is_that_of_the_results():
    rows = re.findall(r"^\| (?:Clients seen|It [^|]+) \| (.*) \|$", PAGES[ROOT / "README.md"], re.M)
    sizes, excess, by_posterior, at_true_rate = (row.split(" | ") for row in rows)
    table = pd.read_csv(ROOT / "results/table_1_exact.csv", index_col="n").loc[[*map(int, sizes)]]
    assert excess == [f"{value:.2f}" for value in table["excess_mean"]]
    assert by_posterior == [f"{value:.1%}" for value in table["service_mean"]]
    assert at_true_rate == [f"{value:.1%}" for value in table["classical_true_service"]]


def test_each_figure_in_the_readmes_results_is_in_the_section_that_it_links_to():
    results = sections(PAGES[ROOT / "README.md"])["results"]
    claims = re.findall(r"^- .*(?:\n  .*)*", results, re.M)
    assert len(claims) > 3
    assert {claim: unsupported(claim) for claim in claims if unsupported(claim)} == {}


def test_a_part_of_a_figure_or_one_from_another_section_supports_no_claim():
    assert not unsupported("It is [0.8133](docs/guides/paper.md#errata).")
    assert unsupported("It is [0.81](docs/guides/paper.md#errata).") == {"0.81"}
    assert unsupported("It is [0.8133](docs/guides/paper.md#vary-it).") == {"0.8133"}


def test_no_measured_section_is_empty():
    assert re.findall(r"<!-- (\w+) -->\s*<!-- /", "".join(PAGES.values())) == []


def test_the_python_examples(clone):
    failed, tried = doctest.testfile(str(ROOT / "docs/python.md"), False, encoding="utf-8")
    assert (failed, tried > 10) == (0, True)


def test_the_model_in_the_architecture_guide():
    (source,) = (block for block in blocks("python") if "def forecast" in block)
    exec(source, names := {})
    model, horizon = names["GeometricModel"]("geometric"), np.ones(1)
    panel = Panel(np.array([[1.0, 5]]), np.ones(2))
    forecast = model.fit(panel).predict(panel, horizon)
    assert forecast.demand.quantile(0.9).stock == stats.geom.ppf(0.9, 1 / 4) - 1
    flagged = Panel(np.array([[3.0, 0, 9, 9, 9]]), np.ones(5), np.array([[0, 0, 1, 1, 1]]) > 0)
    (reason,) = applying(model.predict(flagged, horizon).unanswered)
    assert reason.code == "cannot_take_stock_outs"


def test_the_policy_in_the_architecture_guide_runs_in_all_three_commands(clone, monkeypatch):
    (source,) = (block for block in blocks("python") if "def propose" in block)
    (entry,) = (block for block in blocks("text") if block.startswith('"peak"'))
    (commands,) = (block for block in blocks("text") if "peak:8" in block)
    module = ModuleType("newsvendor_cli.loop.recent_peak")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(source, vars(module))
    monkeypatch.setitem(RULES, "peak", eval(f"{{{entry}}}", {"Rule": Rule})["peak"])
    for command in commands.splitlines():
        assert "peak:8" in clone(command.removeprefix("newsvendor "), "--workers 1").stdout
    sales = pd.DataFrame({"item": "a", "period": range(1, 6), "units": [9, 2, 5, 3, 4]})
    result = newsvendor_cli.backtest(sales, models=["peak:2"], origins=2, service_levels=[0.5])
    assert result.orders["order"].tolist() == [5, 5]


def test_the_note_codes_are_those_listed():
    source = "".join(p.read_text(encoding="utf-8") for p in ROOT.glob("newsvendor_cli/**/*.py"))
    tables = re.findall(r"^\| Code \|.*\n(?:\|.*\n)+", "".join(PAGES.values()), re.M)
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", "".join(tables), re.M)))
    assert set(re.findall(r'\bNote\(\s*"(\w+)"', source)) == set(listed)


@pytest.mark.parametrize("name", newsvendor_cli.__all__)
def test_the_examples_in_help(clone, name):
    public = {name: getattr(newsvendor_cli, name) for name in newsvendor_cli.__all__}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(public[name]), public, name, None, 0)
    assert test.examples or inspect.isclass(public[name])
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    pictures = [(file, "") for file in re.findall(r'<img src="(.*?)"', PAGES[page])]
    for file, anchor in links(PAGES[page]) + pictures:
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in [*sections(target.read_text(encoding="utf-8"))]
