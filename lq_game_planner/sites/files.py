"""Opens a drawn site, and tells its format by its content."""

import codecs
import re
import zipfile
import zlib
from io import BytesIO
from pathlib import Path

from lq_game_planner.sites.features import Drawing
from lq_game_planner.sites.json_files import read_json
from lq_game_planner.sites.kml_file import read_kml
from lq_game_planner.support.errors import InputError

MAX_BYTES = 8 << 20
_TOO_LARGE = f"it is larger than the limit of {MAX_BYTES >> 20} MiB"
_DECLARATION = re.compile(r"""<\?xml[^>]*?(?:encoding=["']([\w.-]+)["'][^>]*)?\?>""")


def read_drawing(path: Path) -> Drawing:
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not a file")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(str(error.strerror)) from None
    if len(data) > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    text = _decoded(_unzipped(data) if data.startswith(b"PK") else data).strip("\ufeff\x1a \t\r\n")
    if text.startswith("<"):
        declared = _DECLARATION.match(text[:200])
        return read_kml(text[declared.end() if declared else 0 :].encode())
    if text.startswith("{"):
        return read_json(text)
    raise InputError("it is not a .plan, GeoJSON, KML or KMZ file" if text else "it is empty")


def _unzipped(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            names = [
                n for n in archive.namelist() if n.lower().endswith(".kml") and "__MACOSX" not in n
            ]
            if not names:
                raise InputError("it is a zip file with no .kml in it")
            with archive.open(names[0]) as file:
                data = file.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"it is a zip file that cannot be read: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"unpacked, {_TOO_LARGE}")
    return data


def _decoded(data: bytes) -> str:
    """By its mark, as UTF-8, by its XML declaration, or else as Windows saves it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        declared = _DECLARATION.search(data[:200].decode("ascii", "replace"))
        name = (declared and declared[1]) or "utf-8"
    try:
        return data.decode("cp1252" if name.lower() == "utf-8" else name, "replace")
    except LookupError:
        raise InputError(f"its encoding {name} is unknown; save it as UTF-8") from None
