import json
import re

import numpy as np
import pytest
import yaml

from lq_game_planner import GameError, load_game, parse_game
from lq_game_planner.game.files import shipped_games
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.support.errors import InputError

HOMING = """\
format: 1
time_step: 0.1
steps: 4
drone: {position: [-1, 0], effort: [0.05, 0.01]}
adversary:
  position: [1, 0]
  effort: [0.05, 0.1]
types:
- {name: süd, prior: 0.25, target: [0, -1], position_weight: [1, 2]}
- {name: north, prior: 0.75, target: [0, 1], position_weight: [1, 2]}
"""
MATRIX = """\
format: 1
time_step: 0.1
steps: 8
state: [1, 0]
dynamics: {A: [[0, 1], [0, 0]], B1: [[0], [1]], B2: [[0], [0.5]]}
types:
- {name: only, prior: 1, R: [[1]], S: [[2]], Q: [[3, 0], [0, 1]], q: [1, 0], c: 0}
"""


@pytest.fixture
def load(tmp_path):
    def from_content(content):
        path = tmp_path / "game.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_game(path)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        HOMING.encode("utf-8-sig"),
        HOMING.encode("utf-16"),
        HOMING.encode("utf-16-be"),
        HOMING.encode("utf-32"),
        HOMING.replace("\n", "\r\n"),
        HOMING.replace("\n", "\r"),
        HOMING.replace("0.01", "1e-2"),
        HOMING.replace("0.25", "1/4"),
        HOMING.replace("steps: 4", "steps: 4.0"),
        HOMING.replace("-1", "\u22121").replace(": 0.1", ":\u00a00.1"),
        "# Größe\n".encode("cp1252") + HOMING.encode(),
        "---\n" + HOMING + "...\n",
        HOMING.replace("- {name: süd", "- &zone {name: süd").replace(
            "target: [0, 1], position_weight: [1, 2]", "target: [0, 1], <<: *zone"
        ),
        json.dumps(yaml.safe_load(HOMING), indent="\t"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, content):
    assert load(content).document == load(HOMING).document


@pytest.mark.parametrize("name", ["1", "no", "1.50", "null", "007", "2026-01-01", "🧑\u200d🚀"])
def test_a_name_stays_as_it_was_typed(load, name):
    assert load(HOMING.replace("north", name)).type_names[1] == name


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MATRIX, "c: 0", "c: ", "c: the key has no value"),
        (HOMING, "types:", "  velocity_noise:\ntypes:", "velocity_noise: the key has no value"),
        (HOMING, "[1, 0]", "[1, 0, 0]", "adversary.position: expected a list of 2"),
        (HOMING, "[-1, 0]", "[1, 2, 3, 4]", "drone.position: expected 1, 2 or 3"),
        (HOMING, "[0, 1]", "[.nan, 1]", "types[1].target[0]: expected a finite"),
        (HOMING, "[0, 1]", "[1e300, 1]", "types[1].target[0]: 1e+300 is past the limit"),
        (HOMING, "0.75", "0.7", "types[*].prior: the priors add up to 0.95"),
        (HOMING, "0.25", "-0.25", "types[0].prior: must not be negative"),
        (HOMING, "0.01", "0", "drone.effort: must be positive"),
        (HOMING, "[1, 2]", "[1, -2]", "types[0].position_weight: must not be negative"),
        (HOMING, "north", "süd", "types[1].name: the name 'süd' is repeated"),
        (HOMING, "steps: 4", "steps: 4\nsteps: 5", "line 4: steps: the key is repeated"),
        (HOMING, "  effort", "  efort", "adversary.efort: unknown key; did you mean 'effort'"),
        (HOMING, "format: 1", "format: 2\nwind: 3", "format: 2 is newer"),
        (HOMING, "format: 1\n", "", "format: the key is missing"),
        (HOMING, "steps: 4", "steps: 4.5", "steps: expected a whole number from 1 to 10000"),
        (HOMING, "steps: 4", "steps: 10001", "steps: expected a whole number from 1 to 10000"),
        (HOMING, "steps: 4", "steps: true", "steps: expected a number, found 'true'"),
        (HOMING, "time_step: 0.1", "time_step: 0,1", "write decimals with a point"),
        (HOMING, "0.25", "0,25", "types[0].prior: 0,25 has a decimal comma"),
        (HOMING, "0.25", "0,25, radius: 1,25", "types[0].prior: 0,25 has a decimal comma"),
        (HOMING, "[0.05, 0.01]", "[0,05, 0,01]", "drone.effort: 0,05 has a decimal comma"),
        (HOMING, "[1, 0]", "[1,5, 0]", "adversary.position: expected a list of 2 numbers, found a"),
        (HOMING, "[-1, 0]", "[-1,5, 0]", "if -1,5 has a decimal comma, write -1.5"),
        (HOMING, "[-1, 0]", "[-1,5; 0]", "not semicolons; if -1,5 has a decimal comma"),
        (MATRIX, "[0.5]]", "[0,5]]", "B2[1]: expected a row of 1 numbers, found 2; if 0,5 has"),
        (MATRIX, "[[0], [1]]", "[[0,5], [1]]", "B1[0]: expected a row of 1 numbers, found 2; if"),
        (HOMING, "steps: 4", "duration: 1", "duration: unknown key; the keys here are format, "),
        (HOMING, "steps: 4", "name: my game", "name: unknown key; the keys here are"),
        (HOMING, "steps: 4", "STEPS: 4", "did you mean 'steps'"),
        (HOMING, "prior: 0.25", "prior:0.25", "put a space after the colon"),
        (HOMING, "[-1, 0]", "-1", "drone.position: expected a list of 2 numbers, found '-1'"),
        (HOMING, "[-1, 0]", "[-1, 0, 2]", "drone.position: expected a list of 2"),
        (MATRIX, "state: [1, 0]", "state: [1]", "state: expected a list of 2"),
        (HOMING, "steps: 4", "steps: 4\nstate: [1]", "state: a key of the matrix form"),
        (HOMING, "  position", "\tposition", "line 6: not valid YAML or JSON: YAML is indented"),
        (HOMING, "types:", "---\ntypes:", "several YAML documents"),
        (MATRIX, "R: [[1]]", "R: [[-1]]", "types[0].R: must be positive definite"),
        (MATRIX, "S: [[2]]", "S: [[2, 0]]", "types[0].S[0]: expected a row of 1"),
        (MATRIX, "[[3, 0], [0, 1]]", "[[3, 1], [0, 1]]", "types[0].Q: the matrix must be symm"),
        (MATRIX, "S: [[2]]", "S: [[0.001]]", "types[0].S: no saddle point at step 7"),
        (MATRIX, "[[3, 0], [0, 1]]", "[[3, 0], [0, -50]]", "types[0].R: no saddle point"),
        (MATRIX, "steps: 8", "steps: 8\nnoise_covariance: [[-1, 0], [0, 1]]", "semidefinite"),
    ],
)
def test_a_bad_file_is_refused_with_its_key_and_cause(load, text, old, new, message):
    with pytest.raises(GameError, match=r"game\.yaml: .*" + re.escape(message)):
        load(text.replace(old, new))


def with_priors(priors):
    zone = {"target": [0, 1], "position_weight": 1}
    types = [zone | {"name": n, "prior": prior} for n, prior in enumerate(priors)]
    return parse_game(yaml.safe_load(HOMING) | {"types": types})


@pytest.mark.parametrize(
    "priors", [[0.33] * 3, [0.333333] * 3, [0.063] * 16, [0.13] * 8, [0.5, 0.17, 0.17, 0.17]]
)
def test_rounded_priors_are_scaled_to_add_up(priors):
    game = with_priors(priors)
    assert game.prior == pytest.approx(np.divide(priors, sum(priors)))
    assert sum(entry["prior"] for entry in game.document["types"]) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "priors", [[0.3] * 3, [0.5, 0.49], [0.49] * 2, [0.35] * 3, [0.5, 0.6], [50, 50], [0, 0]]
)
def test_wrong_priors_are_refused(priors):
    with pytest.raises(GameError, match="the priors add up to"):
        with_priors(priors)


def test_a_list_without_spaces_is_still_a_list(load):
    assert load(HOMING.replace(", 0]", ",0]").replace(", 2]", ",2]")).document == (
        load(HOMING).document
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_speed: 1,5", "max_speed: .* 1,5 has a decimal comma"),
        ("velocity_time_constant: 0,4", "0,4 has a decimal comma"),
        ("drone_origin: [-4,5, 0, 0]", "if -4,5 has a decimal comma"),
        ("max_sped: 1.5", "did you mean max_speed"),
    ],
)
def test_a_bad_profile_is_refused_with_its_cause(tmp_path, line, message):
    path = tmp_path / "profile.yaml"
    path.write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    with pytest.raises(InputError, match=message):
        PlannerSettings(**parameters_in(str(path), "planner"))


def laughs():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(["l0: &l0 [1, 1]", *levels])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param("", "the file is empty", id="empty"),
        pytest.param("# a comment", "expected a map", id="comment"),
        pytest.param(f"```yaml\n{HOMING}```", "Markdown", id="fence"),
        pytest.param('{\n// why\n"a": 1,\n"b": 2}', "begins with #", id="json comment"),
        pytest.param("#" * 2**23, "larger than the limit", id="size"),
        pytest.param("a: " + "[" * 100_000, "nested more than 16", id="nesting"),
        pytest.param('{"a": ' + "[" * 100_000, "nested more than 16", id="json nesting"),
        pytest.param(laughs(), "over 250000 values", id="expansion"),
        pytest.param("a: &a 1\nb: [" + "*a, " * 300 + "]", "200 aliases", id="aliases"),
        pytest.param("a: &a [*a]", "no finished anchor", id="cycle"),
        pytest.param('{"steps": 1, "steps": 2}', "steps: the key is repeated", id="json key"),
        pytest.param(bytes(range(1, 200)), "control characters", id="binary"),
        pytest.param(HOMING.encode("cp1252"), "save the file as UTF-8", id="code page"),
        pytest.param(HOMING + "- {name: x}\n" * 15, "expected 1 to 16 entries", id="types"),
    ],
)
def test_limits(load, content, message):
    with pytest.raises(GameError, match=message):
        load(content)


def test_a_missing_file_lists_the_shipped_games(tmp_path):
    with pytest.raises(GameError, match=r"no such file.*hexner"):
        load_game("hexnre")
    with pytest.raises(GameError, match="cannot be read"):
        load_game(tmp_path)


@pytest.mark.parametrize("name", shipped_games())
def test_the_document_reads_back_as_the_same_game(name):
    game = load_game(name)
    again = parse_game(json.loads(json.dumps(game.document)))
    for field in ("state", "prior", "A", "B", "signed_effort", "Q", "q", "noise_covariance"):
        np.testing.assert_array_equal(getattr(again, field), getattr(game, field))


def test_homing_matrices_give_the_documented_cost(load):
    game = load(HOMING.replace("[1, 2]}", "[1, 2], velocity_weight: 3}"))
    x = np.random.default_rng(0).normal(size=8)
    miss = [[1, 2] @ (p - [0, 1]) ** 2 + 3 * v @ v for p, v in x.reshape(2, 2, 2)]
    assert x @ game.Q[1] @ x / 2 + game.q[1] @ x + game.c[1] == pytest.approx(miss[0] - miss[1])
    np.testing.assert_allclose(game.R[0], np.diag([0.1, 0.02]))
    pushed = game.A @ x + game.B1 @ [1, 0]
    assert pushed[[0, 2]] == pytest.approx([x[0] + 0.1 * x[2] + 0.005, x[2] + 0.1])
