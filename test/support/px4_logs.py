"""ULogs and bags of ``/fmu`` topics, written here from the formats' own descriptions."""

import struct

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EARTH = 6_371_000.0
FLOATS = ("x", "y", "z", "vx", "vy", "vz", "ref_alt")
FLAGS = ("xy_valid", "z_valid", "xy_global", "xy_reset_counter", "z_reset_counter")
LAYOUT = np.dtype(
    [("timestamp", "<u8"), ("ref_lat", "<f8"), ("ref_lon", "<f8")]
    + [(name, "<f4") for name in FLOATS]
    + [(name, "u1") for name in FLAGS]
)
_C_TYPES = {"<u8": "uint64_t", "<f8": "double", "<f4": "float", "|u1": "uint8_t"}
_ROS_TYPES = {"<u8": "uint64", "<f8": "float64", "<f4": "float32", "|u1": "uint8"}


def local_positions(times, positions, velocities, origin):
    """For a vehicle that booted at its first position. ``origin`` is the field's, at 47° north."""
    rows, (east, north, _) = np.zeros(len(times), LAYOUT), positions[0]
    # WGS 84 has 111,171 m to a degree of latitude there, and 76,056 m to one of longitude.
    true = np.array([76_056.0, 111_171.0, 1])
    own = np.array([np.radians(EARTH) * np.cos(np.radians(origin[0])), np.radians(EARTH), 1])
    local = (positions - positions[0]) * own / true
    rows["timestamp"] = np.round(times * 1e6)
    rows["ref_lat"], rows["ref_lon"] = origin[0] + north / true[1], origin[1] + east / true[0]
    rows["y"], rows["x"], rows["z"] = (local * [1, 1, -1]).T
    rows["vy"], rows["vx"], rows["vz"] = (velocities * [1, 1, -1]).T
    rows["xy_valid"] = rows["z_valid"] = rows["xy_global"] = 1
    rows["xy_reset_counter"] = 255
    return rows


def write_ulog(path, rows, boot_utc=None):
    tables = {"vehicle_local_position": rows}
    if boot_utc:
        gps = np.zeros(3, [("timestamp", "<u8"), ("time_utc_usec", "<u8")])
        gps["timestamp"] = rows["timestamp"][:3]
        gps["time_utc_usec"] = gps["timestamp"] + np.uint64(boot_utc * 1e6)
        tables = {"vehicle_gps_position": gps} | tables

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = [b"ULog\x01\x125\x01" + bytes(8)]
    for name, table in tables.items():
        fields = "".join(f"{_C_TYPES[kind]} {field};" for field, kind in table.dtype.descr)
        parts.append(record("F", f"{name}:{fields}".encode()))
    for number, (name, table) in enumerate(tables.items()):
        parts.append(record("A", struct.pack("<BH", 0, number) + name.encode()))
        parts += [record("D", struct.pack("<H", number) + row.tobytes()) for row in table]
    path.write_bytes(b"".join(parts))
    return path


def write_fmu_bag(path, vehicles, storage="MCAP"):
    """``vehicles`` has each namespace's rows, and when it booted by the recorder's clock."""
    kind, store = "px4_msgs/msg/VehicleLocalPosition", get_typestore(Stores.EMPTY)
    definition = "uint32 MESSAGE_VERSION = 1\n"
    definition += "".join(f"{_ROS_TYPES[form]} {name}\n" for name, form in LAYOUT.descr)
    store.register(get_types_from_msg(definition, kind))
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as writer:
        entries = []
        for namespace, (rows, boot) in vehicles.items():
            topic = f"{namespace}/fmu/out/vehicle_local_position_v1"
            connection = writer.add_connection(topic, kind, typestore=store)
            entries += [
                (row[0] * 1000 + round(boot * 1e9), connection, row) for row in rows.tolist()
            ]
        for time, connection, row in sorted(entries, key=lambda entry: entry[0]):
            writer.write(connection, time, store.serialize_cdr(store.types[kind](*row), kind))
    return path
