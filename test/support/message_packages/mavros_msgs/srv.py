"""The fields of MAVROS 2.12's services that the link uses."""

from carried import Message, Service


class _Acknowledgement(Message):
    success = False
    result = 0


class SetMode(Service):
    class Request(Message):
        custom_mode = ""

    class Response(Message):
        mode_sent = False


class CommandBool(Service):
    class Request(Message):
        value = False

    Response = _Acknowledgement


class CommandTOL(Service):
    class Request(Message):
        altitude = 0.0

    Response = _Acknowledgement


class CommandLong(Service):
    class Request(Message):
        command = 0
        param1 = param2 = 0.0

    Response = _Acknowledgement
