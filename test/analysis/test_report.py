"""The HTML report in a real browser."""

import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait
from support.recordings import flight, write_bag

from lq_game_planner import load_game

HOSTILE = '</script><img src=x onerror="document.title=1">$\\x$'
QUIET = (
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "disable-quic",
)

pytestmark = pytest.mark.slow


@pytest.fixture
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in ("headless", "no-first-run", *QUIET, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_the_slider_moves_every_panel_and_names_stay_text(lq_game, variant, browser):
    types = load_game("hexner").document["types"]
    game = variant("hexner", types=[types[0] | {"name": "=1+1"}, types[1] | {"name": HOSTILE}])
    bag = write_bag(Path("<b>bag"), flight(game, games=2, planner={"true_type": HOSTILE})[0])
    assert lq_game("replay", bag, "--report", "report.html", "--csv", "steps.csv")[0] == 0
    assert ",=" not in Path("steps.csv").read_text()
    browser.get(Path("report.html").resolve().as_uri())
    first, second = browser.find_elements("tag name", "section")

    def seen(section):
        parts = {".body": "cx", ".trail": "d", ".plan": "d", ".cursor": "d", ".place": "cy"}
        found = [section.find_element("css selector", k).get_attribute(v) for k, v in parts.items()]
        return [*found, section.find_element("tag name", "output").text]

    before = seen(first)
    first.find_element("tag name", "input").send_keys(Keys.RIGHT * 7)
    assert all(new != old for new, old in zip(seen(first), before, strict=True))
    assert f"{HOSTILE} 100%" in seen(first)[-1]
    assert seen(second)[:-1] == before[:-1]

    first.find_element("tag name", "button").click()
    WebDriverWait(browser, 30).until(lambda _: "step 10" in seen(first)[-1])
    assert browser.title == "Replay of <b>bag"
    assert browser.find_elements("css selector", "img, b") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
