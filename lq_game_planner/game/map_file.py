"""A game's occupancy map: from Nav2's YAML file and image, or as the game's document holds it."""

import base64
import logging
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lq_game_planner.game.document import read_file
from lq_game_planner.game.fields import Section
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.support.errors import GameError

MAX_CELLS = 25_000_000
MAX_EDGES = 1_000_000  # straight runs of the boundary of free space
_UNKNOWN = 205  # the grey that a map saver writes
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # PPM covers PGM.


def read_map(top: Section, folder: Path) -> OccupancyMap | None:
    """The cells go into the document, so that a record replays without the map's files."""
    if not top.names("map"):
        return None
    section = top.section("map", ("file", "radius", "grid"))
    radius = section.not_negative("radius") if section.names("radius") else 0.0
    if section.names("grid"):
        found = unpacked(section, radius)
    else:
        path = folder / Path(section.text("file")).expanduser()
        try:
            found = _from_files(path, radius)
        except FileNotFoundError:
            section.fail("file", f"{path}: no such file; its path begins at the game file's folder")
        except GameError as error:
            section.fail("file", f"{path}: {error}")
        del section.clean["file"]
        section.clean["grid"] = packed(found)
    if not found.is_free.any():
        top.fail("map", "no cell is free; check the map's negate, mode and free_thresh")
    if (edges := found.count_edges()) > MAX_EDGES:
        cause = f"its free space has {edges:,} edges, and the limit is {MAX_EDGES:,}"
        top.fail("map", f"{cause}; clean its speckles, or save it with larger cells")
    return found


def packed(grid: OccupancyMap) -> dict[str, Any]:
    return {
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "size": list(grid.is_free.shape),
        "free": base64.b64encode(zlib.compress(np.packbits(grid.is_free).tobytes())).decode(),
    }


def unpacked(section: Section, radius: float) -> OccupancyMap:
    """From what ``packed`` gave, under the section's key ``grid``."""
    grid = section.section("grid", ("resolution", "origin", "size", "free"))
    rows, columns = (int(count) for count in grid.vector("size", 2))
    if not (rows > 0 and 0 < rows * columns <= MAX_CELLS):
        grid.fail("size", f"expected 1 to {MAX_CELLS:,} cells, found {rows} × {columns}")
    size = (rows * columns + 7) // 8
    try:
        bits = zlib.decompressobj().decompress(base64.b64decode(grid.text("free")), size)
    except (ValueError, zlib.error):
        bits = b""
    if len(bits) != size:
        grid.fail("free", "the cells are cut short or damaged")
    is_free = np.unpackbits(np.frombuffer(bits, np.uint8), count=rows * columns).view(np.bool_)
    return _placed(grid, is_free.reshape(rows, columns), radius)


def _placed(section: Section, is_free: NDArray[np.bool_], radius: float) -> OccupancyMap:
    x, y, yaw = section.vector("origin", 3).tolist()
    return OccupancyMap(is_free, section.positive("resolution"), (x, y, yaw), radius)


def _from_files(path: Path, radius: float) -> OccupancyMap:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise GameError("this is the image; name the map's YAML file, which places it")
    content = read_file(path)
    # Map servers ignore the keys that they do not know.
    others = [str(key) for key in content] if isinstance(content, dict) else []
    section = Section(content, "", ["image", "resolution", "origin", *others])
    mode, is_negated = section.choice("mode", ("trinary", "scale", "raw")), section.flag("negate")
    free, occupied = section.number("free_thresh"), section.number("occupied_thresh")
    if not 0 <= free <= occupied <= 1:
        cause = f"expected 0 ≤ free_thresh ≤ occupied_thresh ≤ 1, found {free:g} and {occupied:g}"
        section.fail("free_thresh", cause)
    image = path.parent / Path(section.text("image")).expanduser()
    sums, is_opaque = _pixels(image, section)
    shades = np.arange(3 * 255 + 1) / (3 * 255)
    darkness = shades if is_negated else 1 - shades
    # In scale mode, a cell is free if its occupancy rounds to 0%.
    is_free = darkness < free + 0.005 * (occupied - free) * (mode == "scale")
    is_free = np.rint(255 * shades) == 0 if mode == "raw" else is_free
    if mode == "trinary" and is_free[3 * _UNKNOWN] and (count := (sums == 3 * _UNKNOWN).sum()):
        logging.getLogger("lq_game_planner").warning(
            f"warning: {path}: by its free_thresh of {free:g}, {count:,} cells in the grey of "
            "unknown space are free, as they are for Nav2; to keep out of them, set it to 0.196"
        )
    return _placed(section, np.ascontiguousarray((is_free[sums] & is_opaque)[::-1]), radius)


def _pixels(path: Path, section: Section) -> tuple[NDArray[np.uint16], NDArray[np.bool_]]:
    """The sum of each pixel's red, green and blue, and whether it is opaque."""
    from PIL import Image, UnidentifiedImageError

    too_large = f"{path}: the image is larger than the limit of {MAX_CELLS:,} cells"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_FORMATS)
        with image:
            if is_too_large := image.width * image.height > MAX_CELLS:
                pixels = np.empty((0, 0, 4), np.uint8)
            elif image.mode.startswith("I"):  # 16 bits of grey, which a conversion would clip
                grey = np.rint(np.asarray(image) / 257).clip(0, 255).astype(np.uint8)
                pixels = np.asarray(Image.fromarray(grey).convert("RGBA"))
            else:
                pixels = np.asarray(image.convert("RGBA"))
    except FileNotFoundError:
        section.fail("image", f"{path}: no such file; its path begins at the map file's folder")
    except Image.DecompressionBombError:
        section.fail("image", too_large)
    except UnidentifiedImageError:
        section.fail("image", f"{path}: it is not a PGM, PNG or BMP image, or is cut short")
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is cut short or damaged"
        section.fail("image", f"{path}: cannot be read: {cause}")
    if is_too_large:
        section.fail("image", too_large)
    return pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2], pixels[..., 3] == 255
