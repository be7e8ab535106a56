"""``python -m lq_game_planner`` is ``lq-game``."""

import sys

from lq_game_planner.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
