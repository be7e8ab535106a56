"""Our recordings' message index, as mcap's own reader sees it."""

import io
import struct

import numpy as np
import pytest
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader
from rosbags.rosbag2 import Reader

from lq_game_planner.bags.reader import stored_messages
from lq_game_planner.bags.writer import BagWriter

RANDOM = np.random.default_rng(0)
TOPICS = ("/early", "/late")
# The second topic appears in the middle of a chunk, and the times are not quite in order.
MESSAGES = [
    (TOPICS[n > 30 and n % 2], 1000 + 10 * n - 15 * (n % 7 == 0), RANDOM.bytes(4000))
    for n in range(200)
]
IN_ORDER = sorted(MESSAGES, key=lambda message: message[1])


@pytest.fixture
def recording(tmp_path):
    """The closed file, and its content after each message."""
    writer, channels, moments = BagWriter(tmp_path / "bag"), {}, []
    file = tmp_path / "bag" / "bag_0.mcap"
    for topic, time, data in MESSAGES:
        if topic not in channels:
            channels[topic] = writer.add_topic(topic, "std_msgs/msg/String")
        writer.write(channels[topic], time, data)
        moments.append(file.read_bytes())
    writer.close()
    return file, moments


def ours(file):
    stored = stored_messages(file, lambda _: True, lambda _: None)
    return [(entry.topic.name, entry.nanoseconds, bytes(entry.data)) for entry in stored]


def test_the_index_points_at_every_message(recording):
    whole, found = recording[0].read_bytes(), []
    summary = SeekingReader(io.BytesIO(whole)).get_summary()
    assert len(summary.chunk_indexes) == summary.statistics.chunk_count > 2

    def body(data, offset):
        _, length = struct.unpack_from("<BQ", data, offset)
        return ReadDataStream(io.BytesIO(data[offset + 9 : offset + 9 + length])), length

    for entry in summary.chunk_indexes:
        chunk = records.Chunk.read(body(whole, entry.chunk_start_offset)[0])
        for channel, place in entry.message_index_offsets.items():
            for time, offset in records.MessageIndex.read(body(whole, place)[0]).records:
                message = records.Message.read(*body(chunk.data, offset))
                assert (message.channel_id, message.log_time) == (channel, time)
                assert entry.message_start_time <= time <= entry.message_end_time
                found.append((summary.channels[channel].topic, time, message.data))
    assert sorted(found) == sorted(MESSAGES)


def test_other_readers_seek_by_time_and_topic(recording):
    file, _ = recording
    wanted = [entry for entry in IN_ORDER if entry[0] == "/late" and 1500 <= entry[1] < 2600]
    reader = SeekingReader(io.BytesIO(file.read_bytes()), validate_crcs=True)
    sought = reader.iter_messages(["/late"], 1500, 2600)
    assert [(channel.topic, m.log_time, m.data) for _, channel, m in sought] == wanted
    with Reader(file.parent) as bag:
        assert [(c.topic, time, bytes(data)) for c, time, data in bag.messages()] == IN_ORDER


def test_a_recorder_that_is_killed_leaves_every_message(recording):
    file, moments = recording
    for count, content in enumerate(moments, 1):
        file.write_bytes(content)
        assert ours(file) == MESSAGES[:count]
        stream = StreamReader(io.BytesIO(content)).records
        theirs = (entry.data for entry in stream if isinstance(entry, records.Message))
        assert [next(theirs) for _ in range(count)] == [data for *_, data in MESSAGES[:count]]


def test_a_finished_file_that_is_cut_keeps_every_whole_message(recording):
    file, _ = recording
    whole = file.read_bytes()
    ends = [whole.index(data) + len(data) for *_, data in MESSAGES]
    for size in [*ends[::9], *(end - 1 for end in ends[1::9]), *range(ends[-1], len(whole), 97)]:
        file.write_bytes(whole[:size])
        assert ours(file) == MESSAGES[: sum(end <= size for end in ends)]


def test_a_recording_of_nothing_is_a_valid_file(tmp_path):
    BagWriter(tmp_path / "bag").close()
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as stream:
        assert SeekingReader(stream).get_summary().statistics.message_count == 0
