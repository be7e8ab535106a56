"""The map in docs/code.md is the law for imports."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "lq_game_planner"
ORDER = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/code.md").read_text(encoding="utf-8"), re.M)
ONLY_USER = {"jax": "differentiable", "optax": "differentiable", "rclpy": "nodes"}


def imports_of(package):
    for path in (SOURCE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{name.name}".split(".")) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, name.name.split(".")) for name in node.names)


def test_the_map_lists_every_package_and_no_module_lies_loose():
    assert sorted(ORDER) == sorted(path.parent.name for path in SOURCE.glob("*/__init__.py"))
    assert {path.name for path in SOURCE.glob("*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("package", ORDER)
def test_a_package_imports_only_from_those_above_it(package):
    allowed = [*ORDER[: ORDER.index(package) + 1], "__version__"]
    for path, (first, *rest) in imports_of(package):
        assert first != "lq_game_planner" or rest[0] in allowed, f"{path} imports {rest[0]}"
        assert ONLY_USER.get(first, package) == package, f"{path} imports {first}"


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_path_of_a_sample_names_files_and_functions_that_exist():
    text = (ROOT / "docs/code.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\| \d+ \| `([\w/.]+)` \| `([\w.]+)` \|", text, re.M)
    assert len(steps) > 5
    for file, name in steps:
        source = (SOURCE / file).read_text(encoding="utf-8")
        for part in name.split("."):
            assert re.search(rf"(def|class) {part}\b", source), f"{file} has no {name}"
