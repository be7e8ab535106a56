"""A test that fails for want of an extra is skipped, so `colcon test` needs only package.xml.

No test has to declare what it needs. CI installs every extra, and passes --forbid-skips.
"""

import re
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from xml.etree import ElementTree

import pytest

_MANIFEST = ElementTree.parse(Path(__file__).parents[2] / "package.xml")
_REQUIRED = {_MANIFEST.findtext("name")} | {
    entry.text.removeprefix("python3-") for entry in _MANIFEST.iter() if "depend" in entry.tag
}
# Python's words, and those of import_extra. Quoted in an assertion, they gain a backslash.
_COMPLAINT = re.compile(r"(?:No module named|this needs the package) \\?'(\w+)")


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="make a skipped test a failure")


def pytest_configure(config):
    # ROS's plugin imports every test module before it is collected, and one error ends the run.
    config.pluginmanager.set_blocked("launch_testing")
    config.pluginmanager.set_blocked("launch_ros")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    _judge((yield).get_result(), collector)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    _judge((yield).get_result(), item)


def _judge(report, node):
    if node.config.getoption("--forbid-skips"):
        if report.skipped and not hasattr(report, "wasxfail"):
            report.outcome, report.longrepr = "failed", f"--forbid-skips: {report.longrepr[2]}"
    elif report.failed and (absent := _absent_extras(report, node)):
        reason = f"needs the package {', '.join(sorted(absent))}"
        report.outcome, report.longrepr = "skipped", (node.nodeid.split("::")[0], 0, reason)


def _absent_extras(report, node):
    texts = [report.longreprtext, *(text for _, text in report.sections)]
    if folder := (getattr(node, "funcargs", None) or {}).get("tmp_path"):  # the nodes' logs
        texts += [log.read_text(errors="replace") for log in folder.glob("*.log")]
    return {
        name
        for name in set(_COMPLAINT.findall("\n".join(texts))) - _REQUIRED
        if not sys.modules.get(name) and not PathFinder.find_spec(name)
    }
