"""Reading bags in every storage, whole and damaged."""

import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from rosbags.rosbag2 import Reader
from support.recordings import STORE, Entry, flight, message_of, write_bag

from lq_game_planner import InputError, load_game
from lq_game_planner.bags.reader import stored_messages
from lq_game_planner.bags.writer import BagWriter

RANDOM = np.random.default_rng(0)
# Some of the texts overflow an SQLite page.
TEXTS = [f"{n} {RANDOM.bytes(3000 if n % 50 == 0 else 400).hex()}" for n in range(2500)]
ENTRIES = [
    entry
    for n, text in enumerate(TEXTS)
    for entry in (Entry("/text", 1 + n, text), Entry("/camera", 1 + n, RANDOM.bytes(600)))
]
STRING = "std_msgs/msg/String"


def read(path):
    warnings = []
    stored = stored_messages(Path(path), lambda topic: topic.name == "/text", warnings.append)
    return [STORE.deserialize_cdr(entry.data, STRING).data for entry in stored], " ".join(warnings)


def serialised(text):
    return bytes(STORE.serialize_cdr(message_of(text), STRING))


def storage_file(bag):
    return next(file for file in bag.iterdir() if file.suffix != ".yaml")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", None), ("MCAP", "STORAGE"), ("MCAP", "FILE"), ("SQLITE3", None), ("SQLITE3", "FILE")],
)
def test_a_bag_is_read_whole_or_as_far_as_it_goes(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", ENTRIES, storage, compression).rename(tmp_path / "bag #1?")
    file = storage_file(bag)
    assert read(bag) == read(file) == read(bag / "metadata.yaml") == (TEXTS, "")
    (bag / "metadata.yaml").unlink()
    whole = file.read_bytes()
    for share, padding in ((0.3, b""), (0.7, b""), (0.7, bytes(5000))):
        file.write_bytes(cut := whole[: int(share * len(whole))] + padding)
        texts, warnings = read(bag)
        assert len(texts) > (share - 0.1) * len(TEXTS)
        assert texts[:-6] == TEXTS[: len(texts) - 6]
        assert "cut off" in warnings
        assert "metadata.yaml is missing" in warnings
        assert file.read_bytes() == cut


def test_a_damaged_lz4_chunk_costs_only_itself(tmp_path):
    with (tmp_path / "bag.mcap").open("w+b") as file:
        writer = Writer(file, chunk_size=20_000, compression=CompressionType.LZ4)
        writer.start()
        channel = writer.register_channel("/text", "cdr", writer.register_schema(STRING, "", b""))
        for time, text in enumerate(TEXTS):
            writer.add_message(channel, time, serialised(text), time)
        writer.finish()
        file.seek(500_000)
        file.write(b"damage")
    texts, warnings = read(tmp_path / "bag.mcap")
    assert "damaged chunk" in warnings
    assert set(texts) < set(TEXTS)
    assert len(texts) > len(TEXTS) - 30


def test_split_files_are_read_in_order_and_a_missing_one_is_named(tmp_path):
    bag = tmp_path / "bag"
    bag.mkdir()
    for n in range(12):
        part = write_bag(tmp_path / f"part{n}", [Entry("/text", 1, TEXTS[n])])
        shutil.move(storage_file(part), bag / f"bag_{n}.mcap")
    (bag / "bag_12.mcap").touch()
    (bag / "metadata.yaml").write_text("paths: [bag_0.mcap, bag_13.mcap]")
    texts, warnings = read(bag)
    assert texts == TEXTS[:12]
    assert "bag_12.mcap: is empty" in warnings
    assert "bag_13.mcap is listed" in warnings


def test_messages_left_in_a_write_ahead_log_are_found(tmp_path):
    file = storage_file(write_bag(tmp_path / "bag", ENTRIES[:1], "SQLITE3"))
    database = sqlite3.connect(file, isolation_level=None)
    database.execute("PRAGMA journal_mode=WAL")
    database.execute("INSERT INTO messages VALUES (NULL, 1, 2, ?)", [serialised("late")])
    shutil.copytree(file.parent, tmp_path / "crashed")
    database.close()
    assert read(tmp_path / "crashed")[0] == [TEXTS[0], "late"]


def test_our_recording_is_standard_and_keeps_every_whole_message_before_a_cut(tmp_path):
    writer, ends = BagWriter(tmp_path / "bag"), []
    channel, file = writer.add_topic("/text", STRING), storage_file(tmp_path / "bag")
    for time, text in enumerate(TEXTS[:5]):
        writer.write(channel, time, serialised(text))
        ends.append(file.stat().st_size)
    writer.close()
    with Reader(tmp_path / "bag") as reader, file.open("rb") as stream:
        assert [bytes(data) for *_, data in reader.messages()] == list(map(serialised, TEXTS[:5]))
        assert len(list(make_reader(stream).iter_messages())) == 5
    with pytest.raises(InputError, match="never overwritten"):
        BagWriter(tmp_path / "bag")
    whole = file.read_bytes()
    for count, end in enumerate(ends):
        for size, expected in ((end - 1, count), (end, count + 1)):
            file.write_bytes(whole[:size])
            assert read(file)[0] == TEXTS[:expected]


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_damage_anywhere_gives_a_result_or_one_message(lq_game, storage):
    file = storage_file(write_bag(Path("bag"), flight(load_game("hexner"))[0], storage))
    whole, random, codes = file.read_bytes(), np.random.default_rng(0), set()
    for _ in range(60):
        damaged = np.frombuffer(whole, "u1").copy()
        damaged[random.integers(len(whole), size=4)] = random.choice(list(b"019-e\0\xff"), 4)
        file.write_bytes(damaged[: random.integers(2 * len(whole))])
        codes.add(lq_game("replay", "bag", "--json")[0])
    assert codes == {0, 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"#ROSBAG V1.2\n", "format 2.0"),
        (b"ULog\x01\x125", "PX4 flight log"),
        (b"hello", "not an MCAP"),
        (None, "No such"),
    ],
)
def test_what_is_no_bag_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file")
