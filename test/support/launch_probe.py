"""Loads a launch file, and prints what it would start: launch_probe.py PREFIX FILE [name:=value…]

It runs under `python -I -S`, and so sees only the standard library and PREFIX/python. PyPI has no
`launch`, so the few names that we use of it are stand-ins that keep their arguments.
"""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace


def action(kind):
    return lambda *given, **named: SimpleNamespace(kind=kind, given=given, **named)


def install_stand_ins(prefix):
    for module, names in {
        "launch": "LaunchDescription",
        "launch.actions": "DeclareLaunchArgument ExecuteProcess OpaqueFunction "
        "RegisterEventHandler Shutdown",
        "launch.event_handlers": "OnShutdown",
        "launch_ros.actions": "Node",
    }.items():
        sys.modules[module] = SimpleNamespace(**{name: action(name) for name in names.split()})
    sys.modules["launch_ros.parameter_descriptions"] = SimpleNamespace(
        ParameterValue=lambda value, value_type: value
    )
    sys.modules["ament_index_python.packages"] = SimpleNamespace(
        get_package_prefix=lambda _: prefix
    )


def after_exit(process, code, is_shutdown=False):
    """What becomes of the launch. The real one exits with an error only after an exception."""
    react = getattr(process, "on_exit", lambda *_: [])
    try:
        actions = react(SimpleNamespace(returncode=code), SimpleNamespace(is_shutdown=is_shutdown))
    except RuntimeError:
        return "fails"
    return "ends" if any(entry.kind == "Shutdown" for entry in actions) else "goes on"


def summary(process):
    return {
        "parameters": getattr(process, "parameters", []),
        "remappings": dict(getattr(process, "remappings", [])),
        "files": [Path(word).read_text() for word in getattr(process, "cmd", []) if "/" in word],
        "after": {code: after_exit(process, code) for code in (0, 1, 2, -9)}
        | {"ctrl-c": after_exit(process, -2, is_shutdown=True)},
    }


def load(prefix, file):
    """The declared arguments, and the action that starts the processes."""
    install_stand_ins(prefix)
    *arguments, start = runpy.run_path(file)["generate_launch_description"]().given[0]
    return arguments, start


def main(prefix, file, *words):
    sys.path.append(f"{prefix}/python")
    arguments, start = load(prefix, file)
    values = {argument.given[0]: argument.default_value for argument in arguments}
    for name, value in (word.split(":=") for word in words):
        assert name in values, f"{name} is no argument of {file}"
        values[name] = value
    processes = {
        getattr(entry, "name", None) or entry.executable: summary(entry)
        for entry in start.function(SimpleNamespace(launch_configurations=values))
        if entry.kind in ("Node", "ExecuteProcess")
    }
    print(json.dumps(processes))


if __name__ == "__main__":
    main(*sys.argv[1:])
