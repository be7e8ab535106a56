"""Cuts a game into independent blocks, and builds the tables that ``model`` describes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.solver.closed_form.model import Chains, Model

# Coasting predictions of a more unstable block would lose too many digits.
_MAX_TABLED_GROWTH = 100.0


class _Block(NamedTuple):
    states: list[int]
    inputs: list[int]
    seen: list[int]


_MODELS: WeakKeyDictionary[Game, Model] = WeakKeyDictionary()


def model_of(game: Game) -> Model:
    """The tables of the centred game, built on first use."""
    if game not in _MODELS:
        _MODELS[game] = _build_model(game.centred)
    return _MODELS[game]


def _build_model(game: Game) -> Model:
    B, effort = game.B, game.signed_effort
    blocks = [block for block in _independent_blocks(game, B, effort) if block.seen]
    tabled = sorted((b for b in blocks if _can_table(game, effort, b)), key=lambda b: len(b.seen))
    dense = [block for block in blocks if block not in tabled]

    coasting = _coasting(game, tabled)
    reach = coasting[1:] @ B
    steering = -np.linalg.inv(effort[0]) @ reach.swapaxes(1, 2)
    rows, columns = _table_entries(tabled)
    gramian = np.zeros((len(rows), game.steps + 1))
    gramian[:, -2::-1] = np.cumsum(-(reach @ steering)[::-1, rows, columns], axis=0).T
    noise = np.einsum(
        "kri,kri->rk", coasting[:, rows] @ game.noise_covariance, coasting[:, columns]
    )
    noise[:, 0] = noise[:, 1:].sum(axis=1)

    states = _padded([block.states for block in dense])
    inputs = _padded([block.inputs for block in dense])
    dynamics, dense_effort, dense_noise, dense_terminal = _dense_tables(game, dense, states, inputs)
    terminal = np.hstack(
        [*(_tabled_terminal(game, block) for block in tabled), dense_terminal, game.c[:, None]]
    )
    scalars = sum(len(block.seen) == 1 for block in tabled)
    tables = (terminal, gramian, noise, dynamics, dense_effort, dense_noise)
    sizes = scalars, len(tabled) - scalars, game.reaction_steps
    chains = Chains(*sizes, *(table.copy(order="C") for table in tables))
    return Model(chains, coasting, steering.copy(order="C"), states, inputs, np.hstack([game.A, B]))


def _independent_blocks(game: Game, B: Floats, effort: Floats) -> list[_Block]:
    """Noise may link blocks freely: it adds to each block's cost separately."""
    n, m = B.shape
    linked = np.eye(n + m, dtype=bool)
    in_cost = np.asarray(game.Q.any(axis=0))
    linked[:n, :n] |= (game.A != 0) | in_cost
    linked[:n, n:] = B != 0
    linked[n:, n:] = effort.any(axis=0)
    linked |= linked.T
    for _ in range((n + m).bit_length()):
        linked = linked @ linked
    labels = linked.argmax(axis=1).tolist()
    seen = np.asarray(in_cost.any(axis=0) | game.q.any(axis=0)).tolist()
    return [
        _Block(
            states=[i for i in range(n) if labels[i] == label],
            inputs=[i for i in range(m) if labels[n + i] == label],
            seen=[i for i in range(n) if labels[i] == label and seen[i]],
        )
        for label in sorted(set(labels))
    ]


def _can_table(game: Game, effort: Floats, block: _Block) -> bool:
    if game.homing is not None:
        return True
    players = {index < game.B1.shape[1] for index in block.inputs}
    if len(players) != 1 or len(block.seen) > 2:
        return False
    sign = 1 if players.pop() else -1
    radius = np.abs(np.linalg.eigvals(game.A[np.ix_(block.states, block.states)])).max()
    return bool(
        (effort[:, block.inputs] == effort[0, block.inputs]).all()
        and np.linalg.eigvalsh(sign * game.Q[:, block.seen][:, :, block.seen]).min() >= 0
        and radius <= _MAX_TABLED_GROWTH ** (1 / game.steps)
    )


def _coasting(game: Game, tabled: list[_Block]) -> Floats:
    kept = np.zeros(len(game.state))
    kept[[state for block in tabled for state in block.states]] = 1
    power = game.A * kept
    table = np.eye(len(kept))[None, [state for block in tabled for state in block.seen]]
    while len(table) <= game.steps:
        table = np.concatenate([table, table[: game.steps + 1 - len(table)] @ power])
        power = power @ power
    return table[::-1].copy()


def _table_entries(tabled: list[_Block]) -> tuple[list[int], list[int]]:
    """The upper triangle of each block, as indices into the coordinates."""
    rows: list[int] = []
    columns: list[int] = []
    first = 0
    for block in tabled:
        last = first + len(block.seen) - 1
        rows += [first] if first == last else [first, first, last]
        columns += [first] if first == last else [first, last, last]
        first = last + 1
    return rows, columns


def _tabled_terminal(game: Game, block: _Block) -> Floats:
    rows, columns = ([block.seen[i] for i in side] for side in _table_entries([block]))
    return np.hstack([game.Q[:, rows, columns], game.q[:, block.seen]])


def _padded(lists: list[list[int]]) -> Integers:
    table = np.full((len(lists), max(map(len, lists), default=0)), -1, dtype=np.int64)
    for row, indices in zip(table, lists, strict=True):
        row[: len(indices)] = indices
    return table


def _dense_tables(
    game: Game, dense: list[_Block], states: Integers, inputs: Integers
) -> tuple[Floats, Floats, Floats, Floats]:
    types, size, width = len(game.prior), states.shape[1] + 1, inputs.shape[1]
    dynamics = np.zeros((len(dense), size, size + width))
    effort = np.zeros((len(dense), types, width, width))
    noise = np.zeros((len(dense), size, size))
    terminal = np.zeros((types, len(dense), size, size))
    for index, (x, w, _) in enumerate(dense):
        n, m = len(x), len(w)
        dynamics[index, :n, :n] = game.A[np.ix_(x, x)]
        dynamics[index, :n, size : size + m] = game.B[x][:, w]
        dynamics[index, -1, size - 1] = 1
        effort[index] = -np.eye(width)  # Padding counts as adversary inputs that move nothing.
        effort[index, :, :m, :m] = game.signed_effort[:, w][:, :, w]
        noise[index, :n, :n] = game.noise_covariance[np.ix_(x, x)]
        terminal[:, index, :n, :n] = game.Q[:, x][:, :, x]
        terminal[:, index, :n, -1] = terminal[:, index, -1, :n] = game.q[:, x]
    return dynamics, effort, noise, terminal.reshape(types, -1)
