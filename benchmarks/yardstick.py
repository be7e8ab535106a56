"""The time that a cone solver takes to evaluate one tree."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import qoco
from scipy import sparse

from benchmarks.report import median_ms
from lq_game_planner import Game, Plan, solve

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support import cone_solver

PEERS = "Clarabel", "QOCO"


def yardstick_of(
    game: Game, plan: Plan | None = None, peer: str = "Clarabel"
) -> Callable[[], float]:
    """Times the ``peer`` in ms, for both players, on one reveal at the best plan's first fork.

    It leaves out the obstacles. Call it beside each measurement, since a machine's speed drifts.
    """
    plan = plan or solve(game)
    step = int(plan.tree.forks[1:].min(initial=game.steps - 1))
    ends = np.full(len(game.prior), game.steps)
    if plan.tree.ends is not None:  # Each type's path is as long as its longest in the plan.
        ends = (plan.tree.ends[:, None] * (plan.tree.mass > 0)).max(axis=0)
    masses = enumerate(np.diag(game.prior))
    paths = [([0] * step + [leaf] * (ends[leaf] - step), mass) for leaf, mass in masses]
    programs = [cone_solver.program(game, paths, player)[0] for player in range(2)]
    run = cone_solver.run
    if peer == "QOCO":
        truths = [run(program) for program in programs]
        programs, run = [_for_qoco(*program) for program in programs], _run_qoco
        assert np.allclose([run(program) for program in programs], truths, 1e-4, 1e-4)
    return lambda: median_ms(lambda _: [run(program) for program in programs], 3)


def _for_qoco(P: Any, c: Any, rows: Any, side: Any, cones: list[Any]) -> tuple[Any, ...]:
    """Clarabel's rows are already in QOCO's order: equalities, inequalities, and then cones."""
    equal = cones[0].dim
    linear = sum(cone.dim for cone in cones if isinstance(cone, clarabel.NonnegativeConeT))
    sizes = [cone.dim for cone in cones if isinstance(cone, clarabel.SecondOrderConeT)]
    A, G = (sparse.csc_matrix(part) for part in (rows.tocsr()[:equal], rows.tocsr()[equal:]))
    counts = len(c), G.shape[0], equal
    return *counts, P, c, A, side[:equal], G, side[equal:], linear, len(sizes), np.array(sizes)


def _run_qoco(arguments: tuple[Any, ...]) -> float:
    solver = qoco.QOCO()
    solver.setup(*arguments)
    return float(solver.solve().obj)
