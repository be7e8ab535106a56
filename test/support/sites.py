"""Seeded sites of four kinds, in files as bare as a user's. Each has a way to every pad."""

import numpy as np

from lq_game_planner import parse_game


def _game(name, random, start, pads, size, **field):
    """The limits and the time step vary widely."""
    speed, push = random.uniform(1, 3), 10 ** random.uniform(0, 0.9)
    drone = {"position": start, "max_speed": speed, "max_acceleration": push}
    drone |= field.pop("drone", {})
    adversary = {
        "position": [size, *start[1:]],
        "max_speed": speed / 2,
        "max_acceleration": push / 2,
    }
    document = {
        "format": 1,
        "time_step": float(random.choice([0.1, 0.1, 0.2, 0.4])),
        "drone": drone,
        "adversary": adversary,
        "landing": {"distance": 0.15, "speed": 0.15},
        "types": [{"name": f"pad_{i}", "target": list(pad)} for i, pad in enumerate(pads)],
        **field,
    }
    return parse_game(document, name)


def maze(seed):
    """A spanning tree of a square grid's cells, between walls that meet."""
    random = np.random.default_rng([seed, 1])
    count, cell = int(random.integers(3, 7)), random.uniform(1.2, 3)
    radius = float(random.choice([0, 0.05, 0.2]) * cell)
    seen, stack, doors = {(0, 0)}, [(0, 0)], set()
    while stack:
        x, y = stack[-1]
        near = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        if not (new := [c for c in near if c not in seen and 0 <= min(c) <= max(c) < count]):
            stack.pop()
            continue
        stack.append(new[random.integers(len(new))])
        seen.add(stack[-1])
        doors.add(frozenset(stack[-2:]))
    walls = [
        {
            "corners": (cell * np.array([(x + dx, y + dy), (x + 1, y + 1)])).tolist(),
            "radius": radius,
        }
        for x, y in sorted(seen)
        for dx, dy in ((1, 0), (0, 1))
        if max(x + dx, y + dy) < count and frozenset({(x, y), (x + dx, y + dy)}) not in doors
    ]
    start, *pads = (cell * (random.permutation(sorted(seen))[:3] + 0.5)).tolist()
    bounds = {"min": [0, 0], "max": [count * cell] * 2}
    return _game(f"maze {seed}", random, start, pads, count * cell, obstacles=walls, bounds=bounds)


def dead_end(seed):
    """The drone starts deep in a U that opens away from the pads: three walls, or one outline."""
    random = np.random.default_rng([seed, 2])
    depth, half = random.uniform(2, 8), random.uniform(0.8, 3)
    turn = np.exp(1j * random.uniform(-0.5, 0.5))

    def turned(points):
        return [[(turn * p).real, (turn * p).imag] for p in points]

    inner = [-depth - half * 1j, -half * 1j, half * 1j, -depth + half * 1j]
    radius = float(random.choice([0, 0.1, 0.25]))
    walls = [{"corners": turned(inner[i : i + 2]), "radius": radius} for i in random.permutation(3)]
    if seed % 2:
        outer = [p + 0.3 * (p.real == 0) + 0.3j * np.sign(p.imag) for p in inner[::-1]]
        walls = [{"corners": turned(inner + outer), "radius": radius}]
    start = turned([-random.uniform(0.5, depth / 2) + 0.4j * half * random.uniform(-1, 1)])[0]
    pads = turned(random.uniform(1, 9, 2) + 1j * random.uniform(-5, 5, 2))
    return _game(f"dead end {seed}", random, start, pads, 10, obstacles=walls)


def forest(seed, trees=0):
    """Trunks on a jittered grid, so that there is always room between them, in a concave fence."""
    random = np.random.default_rng([seed, 3])
    count, gap = int((trees or random.integers(30, 300)) ** 0.5) + 1, random.uniform(1, 3)
    cells = np.argwhere(np.ones((count, count)))
    centres = gap * (cells + 0.5 + random.uniform(-0.15, 0.15, cells.shape))
    trunks = [{"centre": c.tolist(), "radius": gap * random.uniform(0.05, 0.3)} for c in centres]
    side, notch = count * gap, gap * (count // 2)
    fence = [[-1, -1], [side + 1, -1], [side + 1, notch + 0.3], [notch + 0.3] * 2]
    fence += [[notch + 0.3, side + 1], [-1, side + 1]]
    pads = [[side, gap * random.integers(count // 2)], [gap * random.integers(count // 2), side]]
    field = {"obstacles": trunks, "fence": {"corners": fence, "radius": 0.1}}
    return _game(f"forest {seed}", random, [0, 0], pads, side, **field)


def room(seed):
    """A partition with a window, a wall to fly over or under, and a pad on an L-shaped table."""
    random = np.random.default_rng([seed, 4])
    sill, left, top = random.uniform(0.3, 1.6), random.uniform(0.5, 4), random.uniform(0.6, 1.2)
    radius = float(random.choice([0, 0.1, 0.2]))
    window = [[3, left], [3, left + 1.2]]
    table = np.array([[0, 0], [2, 0], [2, 0.8], [0.8, 0.8], [0.8, 2], [0, 2]])
    table = table + np.array([7, random.uniform(2, 3.5)])
    parts = [
        {"corners": [[3, 0], window[0]]},
        {"corners": [window[1], [3, 6]]},
        {"corners": window, "top": sill},
        {"corners": window, "bottom": sill + random.uniform(0.4, 1)},
        {"corners": [[5.5, 0], [5.5, 6]], ("top", "bottom")[seed % 2]: random.uniform(1, 2)},
        {"corners": table.tolist(), "bottom": top - 0.1, "top": top},
    ]
    start = [1, random.uniform(1, 5), random.uniform(0, 2.5)]
    pads = [[*(table[0] + 0.4), top + 0.05], [9, random.uniform(0.5, 1.5), 0.0]]
    pads += [[*(table[0] + 0.5), 0.1]] * (seed % 3 == 0)
    field = {
        "obstacles": [part | {"radius": radius} for part in parts],
        "bounds": {"min": [0, 0, 0], "max": [10, 6, 3]},
        "drone": {"max_climb": random.uniform(0.5, 1.5), "max_sink": random.uniform(0.3, 1)},
    }
    return _game(f"room {seed}", random, start, pads, 10, **field)


SITES = maze, dead_end, forest, room
