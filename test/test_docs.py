"""The manual's examples run, and its tables and links are true."""

import ast
import json
import re
from pathlib import Path

import pytest

from lq_game_planner import Status, load_game, solve
from lq_game_planner.settings import parameters
from lq_game_planner.settings.rules import rules_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        if page.stem != "own-policy"  # Its examples build on each other, and have their own test.
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", read(page), re.S))
    ]


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_prints_finite_numbers(code, capsys):
    exec(code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert "nan" not in printed


@pytest.mark.slow
@pytest.mark.parametrize("text", examples("yaml"))
def test_an_example_game_solves(text, tmp_path):
    (tmp_path / "game.yaml").write_text(text)
    assert solve(load_game(tmp_path / "game.yaml")).status is Status.CONVERGED


def test_the_parameter_tables_are_the_declarations():
    rows = re.findall(
        r"^\| `(\w+)` \| `(.*?)` \| (.*) \|$", read(ROOT / "docs/parameters.md"), re.M
    )
    listed = {(name, default, text.split(" One of ")[0]) for name, default, text in rows}
    assert listed == {
        (name, json.dumps(rule.default), rule.description)
        for node in ("Planner", "Adversary", "Simulator", "Recorder")
        for name, rule in rules_of(getattr(parameters, f"{node}Settings")).items()
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def wording_of(node):
    """A string in the source, with … for each value that is put into it."""
    if isinstance(node, ast.JoinedStr):
        return "".join(
            part.value if isinstance(part, ast.Constant) else "…" for part in node.values
        )
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return re.sub(r"\{.*?\}", "…", node.value) if is_text else ""


def test_each_message_that_troubleshooting_quotes_is_in_the_source():
    wordings = [
        wording_of(node)
        for package in ("assessment", "strategy", "flight", "vehicle", "nodes")
        for path in (ROOT / "lq_game_planner" / package).rglob("*.py")
        for node in ast.walk(ast.parse(read(path)))
    ]
    cells = re.findall(r"^\| (`.*?`) \|", read(ROOT / "docs/troubleshooting.md"), re.M)
    quotes = re.findall(r"`(.*?)`", "".join(cells))
    assert quotes
    for quote in quotes:
        pattern = re.compile(".+".join(map(re.escape, quote.split("…"))))
        assert any(map(pattern.search, wordings)), quote


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", read(PAGES[0]).split("## Manual")[1])
    assert sorted(listed) == [page.name for page in PAGES[1:]]
