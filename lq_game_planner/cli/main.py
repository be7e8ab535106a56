"""Parses the command line, runs a subcommand, and turns its outcome into an exit code."""

import argparse
import json
import os
import signal
import sys
from collections.abc import Sequence

from lq_game_planner import __version__
from lq_game_planner.cli import (
    calibrate,
    demo,
    duel,
    paper,
    replay,
    solve,
    study,
    train,
    warm_cache,
    world,
)
from lq_game_planner.cli.common import say
from lq_game_planner.cli.waiting import WaitingLine
from lq_game_planner.solver.watching import is_working, reporter
from lq_game_planner.support.errors import InputError, RunError, is_interrupt
from lq_game_planner.support.text import printable

_COMMANDS = {
    "solve": solve,
    "demo": demo,
    "study": study,
    "duel": duel,
    "replay": replay,
    "calibrate": calibrate,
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
