"""Which sections of a ROS parameter file reach a node, and which were meant to but do not."""

import difflib
import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from lq_game_planner.support.errors import InputError

NODES = (
    *("planner", "adversary", "simulator", "recorder", "mission"),
    *("px4_link", "mavros_link", "drone_link", "adversary_link"),
)
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}
_EVERY_NODES = ("use_sim_time", "qos_overrides", "start_type_description_service")
_TYPO = 0.9  # how alike two names must be; planner_a is a renamed planner, and not a slip


class NodeSection(NamedTuple):
    key: str  # with its namespaces, as in /**/planner
    parameters: dict[str, Any]

    @property
    def name(self) -> str:
        return self.key.rsplit("/", 1)[-1]

    def reaches(self, node: str) -> bool:
        """As ROS matches a node's full name. A bare name stands for that node in any namespace."""
        if not node.startswith("/"):
            return self.name in (node, *_WILDCARDS)
        parts = (_WILDCARDS.get(part, "/" + re.escape(part)) for part in self.key.split("/")[1:])
        return bool(re.fullmatch("".join(parts), node))

    def holds(self, names: Collection[str]) -> bool:
        """Another package's node may share a name or two with ours, but not most of its own."""
        own = [name for name in self.parameters if not name.startswith(_EVERY_NODES)]
        return 2 * sum(name in names for name in own) > len(own)


def sections_of(document: Any, prefix: str = "") -> Iterator[NodeSection]:
    for key, content in document.items() if isinstance(document, dict) else ():
        if key != "ros__parameters":
            yield from sections_of(content, f"{prefix}/{key.strip('/')}".rstrip("/"))
        elif isinstance(content, dict) and prefix:
            yield NodeSection(prefix, content)


def stray_warnings(
    sections: list[NodeSection], node: str, role: str, names: Collection[str]
) -> list[str]:
    """For each section that may be meant for ``node``, but that ROS does not give to it.

    ``role`` is the node's name unless it is renamed, and ``names`` are all our parameters. Raises
    ``InputError`` where there is no doubt.
    """
    name, found = node.rsplit("/", 1)[-1], []
    reaching = [section for section in sections if section.reaches(node)]
    has_own = any(section.key not in ("/**", "/*", "/**/*") for section in reaching)
    is_named = any(section.name == name for section in reaching)
    for section in sections:
        meant = _meant_by(section.name)
        if section in reaching or not section.holds(names) or meant not in (None, name, role):
            continue
        is_slip = meant is not None and section.name not in (name, role)
        lacks_namespace = section.key == f"/{name}"
        text = (
            f"it holds our parameters under {section.key.removeprefix('/')[:80]!r}, which is "
            f"for no node of this name ({node}); if they are for it, write '/**/{name}:'"
        )
        if ((is_slip or lacks_namespace) and not is_named) or (meant and not reaching):
            raise InputError(text)
        if is_slip or not has_own:
            found.append(text)
    return found


def _meant_by(name: str) -> str | None:
    """The node of ours that a name stands for, if it is its executable's, or has a typo."""
    bare = re.sub(r"^lq_(game_)?|_?node$", "", name[:80].lower())
    return next(iter(difflib.get_close_matches(bare, NODES, n=1, cutoff=_TYPO)), None)
