"""A zip archive as a table of members, also when it is cut short or damaged."""

import io
import struct
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress

SIGNATURE = b"PK\x03\x04"

_MEMBER_HEADER = struct.Struct("<8xH4xLL4xHH")  # method, checksum, packed size, lengths of the name and of the extras
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, struct.error)
_READABLE_BY_ALL = 0o644 << 16


class Unreadable(ValueError):
    """Of one member. The message completes a sentence about it."""


def pack(members: Mapping[str, bytes], *, compress: bool) -> bytes:
    """With no dates, so that the same members give the same bytes."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, contents in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = _READABLE_BY_ALL
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return buffer.getvalue()


class Archive:
    """A zip's directory is at its end. Where that is lost, the members are found by their own headers."""

    def __init__(self, data: bytes) -> None:
        self._data, self._directory = data, None
        with suppress(*_DAMAGE):
            self._directory = zipfile.ZipFile(io.BytesIO(data))
        self._found = {} if self._directory else _members_by_header(data)
        self.is_whole = self._directory is not None
        self.names = self._directory.namelist() if self._directory else list(self._found)

    def read(self, name: str, most_bytes: int) -> bytes:
        """Raises Unreadable. No more than the limit is ever unpacked."""
        if name not in self.names:
            raise Unreadable("is missing")
        try:
            contents = self._unpack(name, most_bytes + 1)
        except _DAMAGE:
            raise Unreadable("is damaged") from None
        if len(contents) > most_bytes:
            raise Unreadable(f"is larger than {most_bytes // 10**6} MB, which is its limit")
        return contents

    def _unpack(self, name: str, size: int) -> bytes:
        if self._directory:
            with self._directory.open(name) as member:
                return member.read(size)
        method, checksum, place = self._found[name]
        contents = self._data[place]
        if method == zipfile.ZIP_DEFLATED:
            contents = zlib.decompressobj(-zlib.MAX_WBITS).decompress(contents, size)
        if len(contents) < size and (not contents or zlib.crc32(contents) != checksum):
            raise zipfile.BadZipFile
        return contents


def _members_by_header(data: bytes) -> dict[str, tuple[int, int, slice]]:
    found, start = {}, data.find(SIGNATURE)
    while 0 <= start <= len(data) - _MEMBER_HEADER.size:
        method, checksum, size, name_length, extras = _MEMBER_HEADER.unpack_from(data, start)
        name = slice(start + _MEMBER_HEADER.size, start + _MEMBER_HEADER.size + name_length)
        found[data[name].decode(errors="replace")] = method, checksum, slice(at := name.stop + extras, at + size)
        start = data.find(SIGNATURE, name.stop)
    return found
