"""`lq-game calibrate`, on a vehicle whose constants are known."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.airframe import TRUTH, fly, steps, write
from support.recordings import flight, write_bag

from lq_game_planner import load_game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.profiles import parameters_in

TOLERANCES = {"time_constant": 0.025, "drag": 0.04, "delay": 0.015}


@pytest.fixture(scope="module")
def messages():
    return fly()


@pytest.fixture(scope="module")
def bag(messages, tmp_path_factory):
    return write(tmp_path_factory.mktemp("calibration") / "bag", messages)


@pytest.fixture
def calibrate(lq_game):
    def run(messages, *flags):
        code, result, errors = lq_game("calibrate", write("bag", messages), "--json", *flags)
        assert code == 0, errors
        return result

    return run


def assert_true(result, axes="xyz", slack=1):
    for name, values in TRUTH.items():
        found = [result["axes"][axis][name] for axis in axes]
        true = [values["xyz".index(axis)] for axis in axes]
        assert found == pytest.approx(true, abs=slack * TOLERANCES[name]), name


def only(topic, messages, renamed=None):
    return [(renamed or name, *rest) for name, *rest in messages if name == topic]


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        {},
        {"command_frame": "world", "stamped": True},
        {"twist_frame": "world", "stamped": True},
        {"poses": True, "rate": 100},
        {"poses": True, "command_frame": "world"},
        {"rate": 10},
    ],
    ids=str,
)
def test_each_axis_and_both_frames_are_recovered(calibrate, setup):
    result = calibrate(fly(**setup))
    assert_true(result)
    assert result["command_frame"] == setup.get("command_frame", "body")
    twist_frame = None if "poses" in setup else setup.get("twist_frame", "body")
    assert (result["twist_frame"], result["warnings"]) == (twist_frame, [])


@pytest.mark.slow
def test_heavy_noise_leaves_the_truth_within_the_standard_errors(calibrate):
    result = calibrate(fly(noise=(0.02, 0.15)))
    for name, values in TRUTH.items():
        for found, true in zip(result["axes"].values(), values, strict=True):
            assert abs(found[name] - true) < 3 * found["standard_errors"][name]


@pytest.mark.slow
def test_wild_and_missing_samples_are_passed_over(calibrate):
    messages = fly()
    for number, (_, _, odometry) in enumerate(only("/uav/odom", messages)):
        if number % 7 == 3:
            odometry.pose.pose.position.x += 4 if number % 2 else np.nan
    assert_true(calibrate(messages))


@pytest.mark.slow
def test_a_twist_that_is_always_zero_gives_way_to_the_positions(calibrate):
    messages = fly()
    for _, _, odometry in only("/uav/odom", messages):
        linear = odometry.twist.twist.linear
        linear.x = linear.y = linear.z = 0.0
    result = calibrate(messages)
    assert_true(result)
    assert result["fitted_to"] == "positions"


@pytest.mark.slow
def test_odometry_on_another_clock_is_aligned_by_its_arrival(calibrate):
    result = calibrate(fly(clock=-3600))
    assert_true(result)
    assert "another clock" in result["warnings"][0]


@pytest.mark.slow
def test_a_pilots_turn_at_the_sticks_is_left_out(calibrate):
    result = calibrate(fly(seconds=30, pilot=lambda time: -steps(time) if time > 21 else None))
    assert_true(result)
    assert result["axes"]["x"]["seconds_left_out"] == pytest.approx(9, abs=1)
    assert "left out" in result["warnings"][0]


@pytest.mark.slow
def test_a_vehicle_that_ignores_its_commands_gives_no_profile(calibrate):
    result = calibrate(fly(pilot=lambda time: steps(0.37 * time + 5)))
    assert result["profile"] == {}
    assert "bad fit" in result["warnings"][0]


@pytest.mark.slow
def test_an_axis_that_never_moved_is_unknown_and_keeps_its_values(lq_game):
    write("bag", fly(lambda time: steps(time) * [1, 1, 0]))
    result = lq_game("calibrate", "bag", "--json")[1]
    assert_true(result, "xy")
    assert (result["axes"]["z"]["status"], result["axes"]["z"]["drag"]) == ("unknown", None)
    assert "# Not measured: z" in lq_game("calibrate", "bag")[1]
    kept = lq_game("calibrate", "bag", "--profile", "rotorpy", "--json")[1]["profile"]
    assert (kept["velocity_time_constant"][2], kept["drag"][2]) == (0.275, 0.86)


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.0, 0.5], ids=["hover", "cruise"])
def test_steady_flight_gives_no_profile(lq_game, speed):
    messages = [entry for entry in fly(lambda _: np.full(3, speed), seconds=12) if entry[1] > 4]
    code, text, _ = lq_game("calibrate", write("bag", messages), "--picture", "fit.svg")
    assert (code, text.count("unknown: ")) == (0, 3)
    assert "No lines for the profile" in text


@pytest.mark.slow
def test_a_point_mass_that_obeys_within_a_sample_gets_no_made_up_lag(lq_game):
    recent = write_bag("bag", flight(load_game("quadrotor_landing"))[0])
    for bag in (recent, Path(__file__).parents[1] / "data/record_1.mcap"):
        result = lq_game("calibrate", bag, "--json")[1]
        assert (result["command_topic"], result["profile"]) == ("/drone/cmd_vel", {})
        assert "no lag" in result["axes"]["x"]["cause"]
    other = lq_game("calibrate", recent, "--player", "adversary", "--json")[1]
    assert other["odometry_topic"] == "/adversary/odom"


def test_the_printed_lines_load_as_a_profile_that_delivers_the_acceleration(lq_game, bag):
    text = lq_game("calibrate", bag)[1]
    Path("mine.yaml").write_text("/**:\n  ros__parameters:\n" + text.split(" s:\n")[1])
    settings = PlannerSettings(**parameters_in("mine.yaml", "planner"))
    lag, drag, delay = (np.array(values) for values in TRUTH.values())
    for speed, push in ((1.0, 0.0), (0.0, 1.0)):
        time_constant = np.array(settings.velocity_time_constant)
        command = speed + time_constant * (push + np.array(settings.drag) * speed)
        later = speed + push * (delay + 0.05 / 2)  # when the command acts, on average
        assert (command - later) / lag - drag * later == pytest.approx([push] * 3, abs=0.04)


@pytest.mark.slow
def test_a_longer_game_step_holds_each_command_longer(lq_game, bag):
    usual, slow = (
        lq_game("calibrate", bag, "--json", *flags)[1] for flags in ((), ("--game", "hexner"))
    )
    z = [result["profile"]["velocity_time_constant"][2] for result in (usual, slow)]
    assert slow["time_step"] > usual["time_step"]
    assert z[1] - z[0] == pytest.approx((slow["time_step"] - usual["time_step"]) / 2, abs=0.003)


@pytest.mark.slow
def test_wrong_frames_in_the_profile_are_named_and_put_right(lq_game, bag):
    frames = "{command_frame: world, drone_twist_frame: world}"
    Path("mine.yaml").write_text(f"/**: {{ros__parameters: {frames}}}")
    _, result, errors = lq_game("calibrate", bag, "--profile", "mine.yaml", "--json")
    assert_true(result)
    assert "command_frame" in errors
    assert "drone_twist_frame" in errors
    assert result["profile"].items() >= {("command_frame", "body"), ("drone_twist_frame", "body")}


@pytest.mark.slow
def test_a_measured_twist_is_not_taken_for_the_command(calibrate, lq_game):
    messages = fly(poses=True, stamped=True, topics=("/ap/cmd_vel", "/ap/pose/filtered"))
    measured = only("/ap/cmd_vel", fly(seconds=1, topics=("/ap/cmd_vel", "")), "/ap/twist")
    assert calibrate(messages + measured)["command_topic"] == "/ap/cmd_vel"


@pytest.mark.slow
def test_two_vehicles_need_one_flag(lq_game, messages):
    write("bag", messages + fly(seconds=1, topics=("/other/cmd_vel", "/other/odom")))
    code, _, errors = lq_game("calibrate", "bag")
    assert code == 2
    assert all(word in errors for word in ("--odometry-topic", "/uav/odom", "/other/cmd_vel"))
    assert_true(lq_game("calibrate", "bag", "--odometry-topic", "uav/odom", "--json")[1])


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda messages: only("/uav/odom", messages), "no command messages"),
        (lambda messages: only("/uav/cmd_vel", messages), "no odometry messages"),
        (lambda messages: messages[:8], "too few"),
    ],
)
def test_a_bag_that_lacks_something_says_what(lq_game, messages, part, message):
    code, text, errors = lq_game("calibrate", write("bag", part(messages)))
    assert (code, text) == (2, "")
    assert message in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--command-topic", "/uav/odom"], "/uav/odom has no command messages"),
        (["--profile", "missing"], "no such parameter file"),
        (["--profile", "bad.yaml"], "bad.yaml: drag"),
        (["--game", "missing.yaml"], "no such file"),
        (["--picture", "fit.txt"], "must end in"),
        (["--picture", "old.png"], "already exists"),
    ],
)
def test_a_bad_flag_is_named(lq_game, bag, flags, message):
    Path("bad.yaml").write_text("/**: {ros__parameters: {drag: -1}}")
    Path("old.png").write_text("mine")
    code, _, errors = lq_game("calibrate", bag, *flags)
    assert (code, Path("old.png").read_text()) == (2, "mine")
    assert message in errors


@pytest.mark.parametrize("name", ["missing", "notes.mcap"])
def test_what_is_no_bag_is_refused(lq_game, name):
    Path("notes.mcap").write_text("no bag")
    code, _, errors = lq_game("calibrate", name)
    assert code == 2
    assert name in errors


@pytest.mark.slow
@pytest.mark.parametrize("poses", [False, True])
def test_the_picture_is_drawn_whatever_the_topics_are_called(calibrate, poses):
    calibrate(fly(seconds=6, poses=poses, topics=(r"/$\no$", "/odom")), "--picture", "fit.png")
    with Image.open("fit.png") as picture:
        assert len(picture.convert("RGB").getcolors(10**6)) > 100


@pytest.mark.slow
def test_a_delay_that_all_axes_share_goes_to_the_odometry_and_not_the_time_constants(calibrate):
    def aged(topic, time, message):
        if topic == "/uav/odom":
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(stamp.sec * 10**9 + stamp.nanosec + 2 * 10**8, 10**9)
        return topic, time + 0.2 * (topic == "/uav/odom"), message

    profile = calibrate([aged(*entry) for entry in fly()])["profile"]
    shared = min(TRUTH["delay"])
    assert profile["drone_odometry_delay"] == pytest.approx(0.2 + shared, abs=0.015)
    lag, drag, delay = (np.array(values) for values in TRUTH.values())
    expected = lag + (delay - shared + 0.025) * (1 + lag * drag)
    assert profile["velocity_time_constant"] == pytest.approx(expected, abs=0.03)
