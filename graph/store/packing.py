"""Stores messages with their templates and values, in msgspec's formats and in SQLite columns."""

from typing import Any

import msgspec

from ...sources.errors import Message


def message_to_list(message: Message) -> list[Any]:
    """The `enc_hook` for messages. A file's name among the values need not be valid UTF-8."""
    parts = (message.template, *message.values)
    return [each if isinstance(each, Message) else valid(each) for each in parts]


def list_to_message(kind: type, stored: str | list[Any]) -> Message:
    """The `dec_hook` for a field of type `Message`. Formats 1 and 2 stored plain English."""
    if isinstance(stored, str):
        return Message(stored)
    return Message(*(e if isinstance(e, str) else list_to_message(kind, e) for e in stored))


def pack(value: object) -> bytes:
    """Encodes a structure that may hold messages."""
    return msgspec.msgpack.encode(value, enc_hook=message_to_list)


def unpacker(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=list_to_message)


def to_column(text: str) -> str | bytes:
    """Makes a blob of a message, so that no text of a user's can pass for one."""
    if text and isinstance(text, Message):
        return msgspec.json.encode(text, enc_hook=message_to_list)
    return valid(text)


def from_column(stored: str | bytes) -> str:
    if isinstance(stored, str):
        return stored
    return msgspec.json.decode(stored, type=Message, dec_hook=list_to_message)


def valid(text: str) -> str:
    """Replaces what UTF-8 cannot encode."""
    return text.encode(errors="replace").decode()
