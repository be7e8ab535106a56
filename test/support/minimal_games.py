"""Games that must land, written with no more than a user must write."""

from lq_game_planner import parse_game

BARE = {
    "format": 1,
    "drone": {"position": [-10, 1], "max_speed": 3.5, "max_acceleration": 2},
    "adversary": {"position": [8, 0], "max_speed": 2, "max_acceleration": 1},
    "landing": {"distance": 0.2, "speed": 0.2},
    "obstacles": [{"corners": [[-6, -1], [-4, -1], [-4, 2], [-6, 2]], "radius": 0.3}],
    "types": [{"name": "north", "target": [0.5, 4]}, {"name": "south", "target": [0, -5]}],
}


def bare_document(**changes):
    """A map changes just the keys that it has."""
    return BARE | {
        key: BARE.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in changes.items()
    }


def bare(**changes):
    return parse_game(bare_document(**changes), "bare")
