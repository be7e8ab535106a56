"""Parses the command line, runs a subcommand, and turns its outcome into an exit code."""

import argparse
import json
import math
import os
import signal
import sys
from collections.abc import Sequence

from lq_game_planner import __version__
from lq_game_planner.cli import (
    calibrate,
    demo,
    duel,
    export,
    import_site,
    paper,
    replay,
    solve,
    study,
    train,
    warm_cache,
    world,
)
from lq_game_planner.cli.common import say
from lq_game_planner.settings.profiles import profile_warnings
from lq_game_planner.solver.worker import is_working, reporter
from lq_game_planner.support.errors import InputError, RunError, is_interrupt
from lq_game_planner.support.text import printable

_COMMANDS = {
    "solve": solve,
    "demo": demo,
    "study": study,
    "duel": duel,
    "replay": replay,
    "calibrate": calibrate,
    "import": import_site,
    "export": export,
    "paper": paper,
    "train": train,
    "world": world,
    "warm-cache": warm_cache,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lq-game", description="Plan a landing while an adversary infers where it will be."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    reporter.set(WaitingLine())
    try:
        for warning in profile_warnings(options.profile) if vars(options).get("profile") else ():
            say(f"warning: {warning}")
        data, lines = options.run(options)
        print(json.dumps(data) if options.json else printable("\n".join(lines)), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError, OSError) as error:
        say(f"lq-game: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        say("lq-game: interrupted")
        if is_working():  # Python could crash if it shut down under the compiler.
            os._exit(130)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


class WaitingLine:
    """A terminal gets one line that is rewritten. A log gets a new one every few seconds."""

    def __init__(self) -> None:
        self._due, self._width = 0.0, 0

    def __call__(self, seconds: float, best: float) -> None:
        if math.isnan(seconds):
            if self._width:
                print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._due, self._width = 0.0, 0
        elif seconds >= self._due:
            line = f"working for {seconds:.0f} s"
            if math.isfinite(best):
                line = f"searching for {seconds:.0f} s; the best value so far is {best:.6f}"
            if sys.stderr.isatty():
                self._due, self._width = seconds + 0.5, max(self._width, len(line))
                print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            else:
                self._due = seconds + 5
                print(line, file=sys.stderr, flush=True)
