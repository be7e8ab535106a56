"""The colours of the players and the types, the same in RViz, Gazebo, pictures and reports."""

PLAYER_COLOURS = DRONE_COLOUR, ADVERSARY_COLOUR = "#0b5cad", "#c8321e"
OBSTACLE_COLOUR, BOUNDS_COLOUR, LANDING_COLOUR = "#6b7078", "#333333", "#111111"
# Okabe and Ito's set, which readers with colour blindness can tell apart, less the players' hues.
_TYPE_COLOURS = (
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#7a5195",
    "#8c6d31",
    "#b5b000",
    "#555555",
    # Lighter and darker shades, for games with more than eight zones.
    "#f5d28a",
    "#8fd6bd",
    "#8a2b62",
    "#1f6f78",
    "#c3b1e1",
    "#4d3a12",
    "#5c7a00",
    "#b0b0b0",
)


def type_colour(index: int) -> str:
    return _TYPE_COLOURS[index % len(_TYPE_COLOURS)]


def rgb(colour: str) -> tuple[float, float, float]:
    red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    return red, green, blue
