"""Describes what a user's program can rely on, in the form of test/data/public_surface.yaml."""

import argparse
import dataclasses
import enum
import inspect
import subprocess
import sys
from pathlib import Path

import yaml

RELEASED = yaml.safe_load(
    (Path(__file__).parents[1] / "data/public_surface.yaml").read_text(encoding="utf-8")
)


def parameters_of(function):
    """Each as its name, after * if it is given by keyword only, and before = if it is optional."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + name + "=" * (p.default is not p.empty)
        for name, p in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def members_of(kind):
    """A class's public methods with their parameters, and its other attributes with None."""
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    members = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: parameters_of(m) if callable(m) else None for name, m in members.items()}


def is_ours(kind):
    return kind.__module__.startswith("lq_game_planner")


def describe(value):
    if not inspect.isclass(value):
        return {"parameters": parameters_of(value)} if callable(value) else {}
    if issubclass(value, enum.Enum):
        return {"values": {member.name: member.value for member in value}}
    if issubclass(value, BaseException):
        return {"bases": [base.__name__ for base in value.__mro__[1:-3]]}
    found = {"parameters": parameters_of(value), "members": members_of(value)}
    return found | ({"fields": list(value._fields)} if issubclass(value, tuple) else {})


def broken_calls(released, current):
    """Why a call that suited the parameters ``released`` might not suit ``current``."""

    def names(parameters):
        return [p.strip("*=") for p in parameters]

    def positional(parameters):
        return names(p for p in parameters if not p.startswith("*"))

    required = names(p for p in released if not p.endswith("="))
    reasons = [f"{name} is gone" for name in names(released) if name not in names(current)]
    reasons += [
        f"{name} is now required"
        for name in names(p for p in current if not p.endswith("="))
        if name not in required
    ]
    if positional(current)[: len(positional(released))] != positional(released):
        reasons.append(f"the order was {positional(released)}")
    return reasons


def commands_of(parser):
    """Each subcommand's flags, and the names of its positional arguments in their order."""
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: [word for a in command._actions[1:] for word in a.option_strings or [a.dest]]
        for name, command in commands.choices.items()
    }


def launch_arguments(file):
    """In a process of its own, since the probe replaces modules."""
    code = "import sys, launch_probe as p; print(*(a.given[0] for a in p.load('', sys.argv[1])[0]))"
    code = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); {code}"
    return subprocess.check_output([sys.executable, "-c", code, file], text=True).split()
