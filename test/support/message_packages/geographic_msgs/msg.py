"""The fields of geographic_msgs that the MAVROS link uses."""

from carried import Message


class GeoPoint(Message):
    latitude = longitude = altitude = 0.0


class GeoPointStamped(Message):
    position = GeoPoint()
