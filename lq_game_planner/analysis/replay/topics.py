"""Which topic is whose."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from lq_game_planner.bags.contents import Contents, listed
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS


def find_topic(topics: Collection[str], named: str, namespace: str) -> str | None:
    """A topic that the planner named, also if the bag has it under another namespace."""
    parts = named.strip("/").split("/")
    first = next((place for place, part in enumerate(parts) if part in PLAYERS), -1)
    tail = "/" + "/".join(parts[first:])
    for candidates in (
        [topic for topic in topics if topic == namespace + tail],
        [topic for topic in topics if topic == named],
        [topic for topic in topics if f"/{topic}".endswith(tail)],
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def words_of(topic: str) -> list[str]:
    return re.split(r"[/:.]", topic.lower())


def odometry_topics(
    contents: Contents, flags: Mapping[str, str | None], named: Mapping[str, str], namespace: str
) -> list[str]:
    """The drone's and the adversary's. Poses serve where odometry does not, and then transforms."""
    sources = contents.sources(flags.values())
    chosen = {name.strip("/") for name in (*flags.values(), *named.values()) if name}
    full = {name for name, series in contents.odometry.items() if not series.is_pose}
    for kind in (full, contents.odometry):
        with suppress(InputError):
            some = [name for name in sources if name in kind or name.strip("/") in chosen]
            return _assigned(some, flags, named, namespace)
    try:
        return _assigned(sources, flags, named, namespace)
    except InputError as error:
        lack = ""
        if len(sources) < len(PLAYERS):
            lack = (
                f"the bag has the motion of {'only one drone' if sources else 'no drone'}, and a "
                "replay needs two, as Odometry, PoseStamped or /tf; if each drone has a bag of "
                "its own, pass both; "
            )
        raise InputError(f"{lack}{error}; {contents.inventory()}") from None


def _assigned(
    topics: Collection[str],
    flags: Mapping[str, str | None],
    named: Mapping[str, str],
    namespace: str,
) -> list[str]:
    """By flag, by the record, by name, or as the only one left."""
    listing = f"the bag's odometry topics: {listed(topics)}"
    chosen: dict[str, str] = {}
    for player in PLAYERS:
        if flag := flags.get(player):
            matches = [topic for topic in topics if topic.strip("/") == flag.strip("/")]
            if not matches:
                raise InputError(f"--{player}-topic: {flag} has no odometry; {listing}")
            chosen[player] = matches[0]
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"--drone-topic and --adversary-topic must differ; {listing}")

    def free() -> list[str]:
        return [topic for topic in topics if topic not in chosen.values()]

    for player, other in (PLAYERS[::-1], PLAYERS):
        alike = [topic for topic in free() if player in words_of(topic)]
        alike = [topic for topic in alike if other not in words_of(topic)]
        found = find_topic(free(), named[player], namespace) if player in named else None
        if player not in chosen and (found or len(alike) == 1):
            chosen[player] = found or alike[0]
    missing = [player for player in PLAYERS if player not in chosen]
    if len(missing) == 1 and len(free()) == 1 and not any(p in free()[0] for p in chosen):
        chosen[missing.pop()] = free()[0]
    if missing:
        whose = " and the ".join(missing)
        needed = " and ".join(f"--{player}-topic" for player in missing)
        raise InputError(f"cannot tell which topic has the {whose}; pass {needed}; {listing}")
    return [chosen[player] for player in PLAYERS]
