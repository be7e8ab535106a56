"""Lays what a planner says that it sent against what a recorder heard on the topic.

Values repeat, and a busy recorder stamps late, so neither value nor time alone can pair them.
"""

from lq_game_planner.bags.contents import Signal

Value = tuple[float, ...]
Mismatch = tuple[int, Value]  # which of the sent values, and what was heard in its place

_ANCHORS = 4  # how many sent values, and how many messages for each, may fix the alignment
_MAX_SLIP = 50  # messages lost or slipped in at one place


def mismatches(sent: Signal, heard: Signal, lag: float, *, may_repeat: bool) -> list[Mismatch]:
    """Those of the alignment that explains most. ``lag`` bounds the recorder's delay."""
    heard = [entry for entry in heard if sent[0][0] - lag <= entry[0] <= sent[-1][0] + lag]
    offsets = []
    for index, (time, value) in enumerate(sent[:_ANCHORS]):
        places = [place for place, entry in enumerate(heard) if entry[1] == value]
        places.sort(key=lambda place: abs(heard[place][0] - time))
        offsets += [place - index for place in places[:_ANCHORS]]
    values = [value for _, value in sent], [value for _, value in heard]
    walks = [_walk(*values, offset, may_repeat) for offset in dict.fromkeys(offsets or [0])]
    return min(walks, key=lambda walk: len(walk[0]) + walk[1] / 2)[0]


def _walk(
    sent: list[Value], heard: list[Value], place: int, may_repeat: bool
) -> tuple[list[Mismatch], int]:
    """The mismatches from ``place`` on, and how many values fall outside the recording."""
    found, outside = [], 0
    for index, value in enumerate(sent):
        if may_repeat and index and sent[index - 1] != value:
            while 0 <= place < len(heard) and heard[place] == sent[index - 1]:
                place += 1
        if not 0 <= place < len(heard):
            outside += 1
        elif heard[place] != value:
            found.append((index, heard[place]))
            is_replaced = heard[place + 1 : place + 3] == sent[index + 1 : index + 3]
            if not is_replaced and value in heard[place : place + _MAX_SLIP]:
                place = heard.index(value, place)
            elif not is_replaced and heard[place] in sent[index + 1 : index + _MAX_SLIP]:
                place -= 1
        place += 1
    return found, outside
