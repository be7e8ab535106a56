"""A learned policy as versioned JSON, which unlike pickle runs no code when it is opened."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.differentiable.learned import LearnedPolicy, feature_count
from lq_game_planner.support.errors import InputError

FORMAT = 1
MAX_BYTES = 16 << 20
_MARK = "lq_game_policy"


def save_policy(
    policy: LearnedPolicy, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    document = {
        _MARK: FORMAT,
        "steps": policy.steps,
        "types": policy.types,
        "centre": policy.centre.tolist(),
        "layers": [{"weights": w.tolist(), "biases": b.tolist()} for w, b in policy.layers],
    }
    try:
        with open(path, "w" if overwrite else "x", encoding="utf-8") as file:
            json.dump(document, file)
    except FileExistsError:
        raise InputError(f"{path}: already exists") from None


def load_policy(path: str | os.PathLike[str]) -> LearnedPolicy:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
        return _policy_in(json.loads(raw))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path}: not a whole policy file, as lq-game train writes") from None


def _policy_in(document: Any) -> LearnedPolicy:
    if document[_MARK] != FORMAT:
        raise InputError(
            f"{_MARK}: format {document[_MARK]!r} is not format {FORMAT}, which this release "
            "reads; upgrade lq_game_planner"
        )
    steps, types = int(document["steps"]), int(document["types"])
    centre = _finite(document["centre"], 1)
    layers = [(_finite(at["weights"], 2), _finite(at["biases"], 1)) for at in document["layers"]]
    width = feature_count(steps, len(centre), types)
    for weights, biases in layers:
        if weights.shape != (width, len(biases)):
            raise InputError("layers: their shapes do not fit together")
        width = len(biases)
    if not layers or width != types**2:
        raise InputError(f"layers: the last must have {types**2} outputs")
    return LearnedPolicy(steps, types, centre, layers)


def _finite(values: Any, axes: int) -> Any:
    array = np.array(values, dtype=np.float64)
    if array.ndim != axes or not np.isfinite(array).all():
        raise ValueError
    return array
