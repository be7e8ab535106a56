"""A user's strategies on the real nodes, and the manual's page about them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support.rig import Body

ROOT = Path(__file__).parents[2]
OWN = ROOT / "test/support/own_strategies.py"
ROLES = {"planner": ("drone", "strategy"), "adversary": ("adversary", "policy")}


@pytest.mark.parametrize(
    ("node", "name", "cause"),
    [
        ("adversary", "exits", "step 5: it raised SystemExit"),
        ("adversary", "hangs", "missed its deadline in step 5"),
        ("planner", "is_not_finite", "step 5: expected an acceleration of 2 finite numbers"),
        ("planner", "hangs", "missed its deadline in step 5"),
    ],
)
def test_a_strategy_that_fails_leaves_its_vehicle_at_rest(rig, node, name, cause):
    rig.period = rig.time_step = 0.05
    (player, parameter), game = ROLES[node], {"game": "quadrotor_landing"}
    rig.add("drone", Body([-4, 0, 1], ramp=0.05))
    rig.add("adversary", Body([4, 0, 1], ramp=0.05))
    rig.spawn(node, **game | {parameter: f"{OWN}:{name}"})
    if node == "adversary":
        rig.spawn("planner", **game)
    rig.start()
    rig.run_until(lambda: rig.says(cause, node) and rig.is_stopped(player))
    assert rig.bodies[player].position[1] > 0.01
    assert rig.status(node).level == b"\x02"


def test_nobody_on_the_graph_can_name_code(rig, tmp_path):
    (tmp_path / "planted.py").write_text("def strategy(*_): ...")
    for node in ROLES:
        rig.spawn(node, auto_activate=False)

    def answer(node, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return rig.call(SetParameters, f"{node}/set_parameters", parameters=[change]).results[0]

    for node, (_, name) in ROLES.items():
        refusal = answer(node, name, f"{tmp_path}/planted.py:strategy")
        assert not refusal.successful
        assert "only when the node's process starts" in refusal.reason
    assert answer("adversary", "policy", "chase").successful


def test_the_page_takes_an_adversary_from_a_rollout_to_a_flight(tmp_path):
    page = (ROOT / "docs/own-policy.md").read_text(encoding="utf-8")
    strategy, *examples = re.findall(r"```python\n(.*?)```", page, re.S)
    assert len(strategy.splitlines()) <= 20
    (tmp_path / "hunter.py").write_text(strategy)
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).replace("runs 20", "runs 4")
    commands = [["-c", "".join(examples)]]
    commands += [["-m", "lq_game_planner", *line.split()[1:]] for line in lines.splitlines()]
    options = {"cwd": tmp_path, "text": True, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    printed = [subprocess.check_output([sys.executable, *words], **options) for words in commands]
    assert printed[0].startswith("True")
    assert len(re.findall(r"(plan|dash) +100% ", printed[3])) == 8
    assert "the drone landed" in printed[4]
    assert {file.stem for file in tmp_path.glob("*.png")} == {"rollout", "run3", "sweep", "flight"}
