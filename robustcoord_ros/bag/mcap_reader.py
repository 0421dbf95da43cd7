"""Read an MCAP file front to back, past damage. The reader in rosbags needs an intact footer."""

from __future__ import annotations

import contextlib
import mmap
import re
import struct
import zlib
from pathlib import Path

import lz4.frame

from robustcoord_ros.bag import zstd
from robustcoord_ros.bag.mcap_format import CHUNK, FOOTER, MAGIC, MESSAGE, RECORD, Op
from robustcoord_ros.bag.storage import Listener, Sink

_TAIL = RECORD.size + FOOTER.size + len(MAGIC)
_WINDOW = 1 << 22  # bytes read between two progress reports
# A chunk's head: opcode, a length under 4 GiB, two times, a size under 4 GiB, CRC, compression.
_CHUNK_HEAD = re.compile(
    rb"\x06.{4}\0{4}.{20}\0{4}.{4}(?:\x04\0{3}zstd|\x03\0{3}lz4|\0{4}).{4}\0{4}", re.DOTALL
)
_MESSAGE_OP = int(Op.MESSAGE)


def _text(data: bytes, at: int) -> tuple[str, int]:
    (size,) = struct.unpack_from("<I", data, at)
    return data[at + 4 : at + 4 + size].decode(errors="replace"), at + 4 + size


def _unpack(packed: bytes, compression: str, size: int) -> bytes:
    """As much as can be decompressed, which for a chunk cut short is its first blocks."""
    if compression == "zstd":
        return zstd.unpack(packed)
    if compression == "lz4":
        with contextlib.suppress(RuntimeError):
            return bytes(lz4.frame.LZ4FrameDecompressor().decompress(packed))
    return packed[:size] if not compression else b""


class _Scan:
    def __init__(self, data: mmap.mmap, listener: Listener) -> None:
        self.data, self.listener = data, listener
        self.types: dict[int, str] = {}
        self.sinks: dict[int, Sink | None] = {}
        self.damaged = 0
        self.closed = data[-len(MAGIC) :] == MAGIC and len(data) > _TAIL

    def run(self) -> None:
        data, end = self.data, len(self.data)
        if self.closed:  # the summary repeats the topics, in case their first mention is damaged
            end -= _TAIL
            summary = FOOTER.unpack_from(data, end + RECORD.size)[0]
            if 0 < summary <= end:
                self.records(data[summary:end])
                end = summary
        at, reported = len(MAGIC), 0
        while at + RECORD.size <= end:
            op, size = RECORD.unpack_from(data, at)
            after = at + RECORD.size + size
            if op and after <= end and self.record(op, at, after):
                at = after
            else:
                following = _CHUNK_HEAD.search(data, at + 1, end)
                if following is None:
                    self.damaged += self.closed
                    if op == Op.CHUNK and after > end:
                        self.chunk(data[at + RECORD.size : end], whole=False)
                    return
                self.damaged += 1
                at = following.start()
            if at - reported > _WINDOW:
                reported = at
                self.listener.progress(at / end)
                if hasattr(mmap, "MADV_DONTNEED"):  # keeps the mapped file out of resident memory
                    data.madvise(mmap.MADV_DONTNEED)

    def record(self, op: int, start: int, end: int) -> bool:
        """Take one top-level record; False if it is damaged."""
        if op == Op.CHUNK:
            whole = self.chunk(self.data[start + RECORD.size : end], whole=True)
            self.damaged += not whole and not _CHUNK_HEAD.search(self.data, start + 1)
            return whole
        if op in (Op.SCHEMA, Op.CHANNEL, Op.MESSAGE):
            return self.records(self.data[start:end])
        return op <= Op.DATA_END or op >= 0x80  # from 0x80 on, opcodes are private extensions

    def chunk(self, body: bytes, whole: bool) -> bool:
        try:
            _, _, size, crc = CHUNK.unpack_from(body)
            compression, at = _text(body, CHUNK.size)
            (packed,) = struct.unpack_from("<Q", body, at)
        except struct.error:
            return False
        raw = _unpack(body[at + 8 : at + 8 + packed], compression, size)
        if whole and (len(raw) != size or crc not in (0, zlib.crc32(raw))):
            return False
        return self.records(raw)

    def records(self, raw: bytes) -> bool:
        """Deliver a run of records; False if it does not end on a record's boundary."""
        at, end, head, sink_of = 0, len(raw), MESSAGE.unpack_from, self.sinks.get
        with contextlib.suppress(struct.error):
            while at < end:
                if raw[at] == _MESSAGE_OP:
                    _, size, channel, _, time_ns, _ = head(raw, at)
                    after = at + 9 + size
                    if after <= end and (sink := sink_of(channel)):
                        sink(time_ns, raw[at + 31 : after])
                else:
                    op, size = RECORD.unpack_from(raw, at)
                    after = at + 9 + size
                    if not op:
                        break
                    if after <= end and op in (Op.SCHEMA, Op.CHANNEL):
                        self.declare(op, raw[at + 9 : after])
                at = after
        return at == end

    def declare(self, op: int, body: bytes) -> None:
        key, schema = struct.unpack_from("<HH", body)
        if op == Op.SCHEMA:
            self.types.setdefault(key, _text(body, 2)[0])
        elif key not in self.sinks:
            self.sinks[key] = self.listener.topic(_text(body, 4)[0], self.types.get(schema, ""))


def read_mcap(path: Path, name: str, listener: Listener) -> None:
    """Hand every readable message to the listener; `name` is the file's name in warnings."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        scan = _Scan(data, listener)
        scan.run()
    if not scan.closed:
        listener.warn(f"{name} was cut short; it was read up to the cut.")
        listener.cut()
    if scan.damaged:
        listener.warn(f"{name} is damaged; the parts that fail their checks were skipped.")
