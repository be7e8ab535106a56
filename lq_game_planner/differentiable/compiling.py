"""How computations on the dense tree are compiled."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax

# XLA's newer CPU code generator fails on trees of 2¹¹ leaves or more, and is slower on the rest.
_OPTIONS = {"xla_cpu_use_fusion_emitters": False}


@cache
def _known_options() -> dict[str, Any]:
    try:
        jax.jit(lambda: 0, compiler_options=_OPTIONS)()
    except jax.errors.JaxRuntimeError:  # This release of XLA has no such choice.
        return {}
    return _OPTIONS


def dense_jit(function: Callable[..., Any], static: tuple[str, ...] = ()) -> Callable[..., Any]:
    """``jax.jit``, put off until the first call so that an import starts no threads."""

    @cache
    def jitted() -> Any:
        return jax.jit(function, static_argnames=static, compiler_options=_known_options())

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return jitted()(*arguments)

    return call
