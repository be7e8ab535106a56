"""States and controls from the value functions that the recursion leaves on each edge."""

import numpy as np

from lq_game_planner.solver.closed_form.dense_chain import dense_offset
from lq_game_planner.solver.closed_form.model import Model
from lq_game_planner.solver.closed_form.recursion import (
    END,
    LEAD,
    ORIGIN,
    START,
    Edges,
    dot,
    pull_back,
)
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import allocating, kernel


@kernel
def _lifted(model: Model, block: int, state: Floats, index: int) -> float:
    """An entry of a dense block's (x, 1)."""
    if index == model.dense_states.shape[1]:
        return 1.0
    source = model.dense_states[block, index]
    return float(state[source]) if source >= 0 else 0.0


@kernel
def set_origin(model: Model, step: int, lead: int, state: Floats, edges: Edges) -> None:
    """Root the recursion at a known state."""
    chains, coasting, moments = model.chains, model.coasting[step], edges.moments[ORIGIN]
    for row in range(chains.scalars):
        z = dot(coasting[row], state)
        moments[2 * row], moments[2 * row + 1] = z * z / 2, z
    for pair in range(chains.pairs):
        row, at = chains.scalars + 2 * pair, 2 * chains.scalars + 5 * pair
        z0, z1 = dot(coasting[row], state), dot(coasting[row + 1], state)
        moments[at], moments[at + 1], moments[at + 2] = z0 * z0 / 2, z0 * z1, z1 * z1 / 2
        moments[at + 3], moments[at + 4] = z0, z1
    blocks, size, _ = chains.dense_dynamics.shape
    for block in range(blocks):
        for i in range(size):
            for j in range(size):
                product = _lifted(model, block, state, i) * _lifted(model, block, state, j)
                moments[dense_offset(chains, block) + i * size + j] = product / 2
    moments[-1], edges.links[ORIGIN, LEAD] = 1.0, lead


@allocating
def roll_edge(model: Model, edges: Edges, edge: int, states: Floats, controls: Floats) -> None:
    """From ``states[0]`` at an edge's start, fill later states and ``controls``, noise-free."""
    chains, start = model.chains, edges.links[edge, START]
    pull_back(chains, edges, edge)  # The dense gains are kept for one edge at a time.
    value, coasting = edges.early_value[edge], model.coasting[start]
    # In coasting coordinates the value's gradient stays the same along an edge.
    costate = np.empty(len(coasting))
    for row in range(chains.scalars):
        costate[row] = value[2 * row] * dot(coasting[row], states[0]) + value[2 * row + 1]
    for pair in range(chains.pairs):
        row, at = chains.scalars + 2 * pair, 2 * chains.scalars + 5 * pair
        z0, z1 = dot(coasting[row], states[0]), dot(coasting[row + 1], states[0])
        costate[row] = value[at] * z0 + value[at + 1] * z1 + value[at + 3]
        costate[row + 1] = value[at + 1] * z0 + value[at + 2] * z1 + value[at + 4]
    for k in range(min(len(controls), edges.links[edge, END] - start)):
        state, control = states[k], controls[k]
        for i in range(len(control)):
            control[i] = dot(model.steering[start + k, i], costate)
        for block in range(len(model.dense_inputs)):
            for i, target in enumerate(model.dense_inputs[block]):
                gain = edges.dense.gains[block, start + k, i]
                for j in range(len(gain) if target >= 0 else 0):
                    control[target] += gain[j] * _lifted(model, block, state, j)
        for i in range(len(state)):
            row = model.dynamics[i]
            states[k + 1, i] = dot(state, row) + dot(control, row[len(state) :])
