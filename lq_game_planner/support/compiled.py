"""How the kernels are compiled, and where the result is cached."""

import atexit
import ctypes
import hashlib
import os
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HOMES = {
    "closed_form": "solver/closed_form",
    "constrained": "solver/constrained",
    "geometry": "geometry",
    "strategy": "strategy",
}
_COMPILE_SECONDS = {"closed_form": 25, "constrained": 20, "geometry": 8}  # on one desktop core
_announced: set[str] = set()
_OWN_IMPORT = re.compile(r"(?:from|import) (lq_game_planner[\w.]*)(?: import (\([^)]*\)|.*))?")


def _has_kernels(folder: Path) -> bool:
    return any(folder.rglob("*.nbc"))


def _writable_copy(folder: Path) -> Path:
    """numba will not even read from a cache that it cannot write, as on a read-only image."""
    copy = Path(tempfile.mkdtemp(prefix="lq-game-"))
    atexit.register(shutil.rmtree, copy, ignore_errors=True)
    for file in folder.rglob("*.nb[ci]"):
        place = copy / file.relative_to(folder)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, place)
    return copy


def _digest(sources: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def cache_root() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "lq_game_planner")


def _find_cache() -> Path | None:
    folder = cache_root() / _digest([Path(__file__).read_bytes()])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        with suppress(OSError):
            if _has_kernels(folder):
                return _writable_copy(folder)
        warnings.warn(
            f"cannot cache the compiled solver in {folder} ({error.strerror}), so each start "
            "compiles it; set NUMBA_CACHE_DIR to a writable folder",
            stacklevel=1,
        )
        return None
    return folder


CACHE_DIRECTORY = _find_cache()


def kernel_sources(package: str) -> list[Path]:
    """The package's entry points, and every module of ours that they import, however indirectly."""
    root = Path(__file__).parent.parent
    found, waiting = set(), [root / _HOMES[package] / "entry_points.py"]
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            for module, names in _OWN_IMPORT.findall(path.read_text(encoding="utf-8")):
                base = root.joinpath(*module.split(".")[1:])
                members = (base / f"{name}.py" for name in re.findall(r"\w+", names))
                waiting += members if base.is_dir() else [base.with_suffix(".py")]
    return sorted(found)


@cache
def _cache_of(package: str) -> Path | None:
    """numba checks only the file of the function that it caches, and not those that it uses."""
    version = _digest(path.read_bytes() for path in kernel_sources(package))
    return CACHE_DIRECTORY and CACHE_DIRECTORY / f"{package}-{version}"


def is_cached(package: str) -> bool:
    folder = _cache_of(package)
    return folder is not None and _has_kernels(folder)


def compiling_notice(*packages: str) -> str:
    """What to tell the user before their first use. It is given once, and only if it is true."""
    needed = set(packages) - _announced
    _announced.update(needed)
    seconds = sum(_COMPILE_SECONDS[package] for package in needed if not is_cached(package))
    return f"compiling the solver; this takes about {seconds} s, once" if seconds else ""


@contextmanager
def _numba_settings(**settings: Any) -> Iterator[None]:
    """Change numba's global settings for our kernels alone."""
    previous = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(previous)


class _ShortLoops(Compiler):
    """Most loops here run a few times, so unrolling and vectorising only slow the compiler."""

    def compile_extra(self, function: Any) -> Any:
        with _numba_settings(OPT=type(numba.config.OPT)(1), LOOP_VECTORIZE=False):
            return super().compile_extra(function)


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(pipeline_class=_ShortLoops, **options)(function))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk with all that it calls."""
    with _numba_settings(CACHE_DIR=str(_cache_of(function.__module__.split(".")[-2]))):
        return _compile(function, cache=bool(CACHE_DIRECTORY), nogil=True, **_OPTIONS)


def allocating(function: Function) -> Function:
    """A kernel that creates arrays, for other kernels to call."""
    return _compile(function, **_INTERNAL)


def kernel(function: Function) -> Function:
    """A kernel that creates no arrays, and so needs no reference counting on each call."""
    return _compile(function, _nrt=False, **_INTERNAL)


def inlined(function: Function) -> Function:
    """A kernel so short that a call would cost as much as its work."""
    return _compile(function, _nrt=False, forceinline=True, **_INTERNAL)


def always_inline(function: Function) -> Function:
    """A part of its caller. numba compiles all that lies below a kernel again at each level."""
    return _compile(function, inline="always", **_INTERNAL)


# Kernels reach time.perf_counter by a symbol, because an address could not be cached.
_CLOCK_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("lq_game_clock", ctypes.cast(_CLOCK_CALLBACK, ctypes.c_void_p).value)
clock: Any = numba.types.ExternalFunction("lq_game_clock", numba.float64())
