"""Read a rosbag2 SQLite file without touching it."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from robustcoord_ros.bag.sqlite_salvage import salvage_rows
from robustcoord_ros.bag.storage import Listener, Sink

MAGIC = b"SQLite format 3\0"
_BATCH = 20_000


def read_sqlite(path: Path, name: str, listener: Listener) -> None:
    """Hand every readable message to the listener; `name` is the file's name in warnings."""
    with ExitStack() as stack:
        journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
        journals = [file for file in journals if file.is_file() and file.stat().st_size]
        options = "?mode=ro&immutable=1"
        if journals:  # replaying a journal writes, so it is done on a copy
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for file in (path, *journals):
                shutil.copyfile(file, folder / file.name)
            path, options = folder / path.name, ""
            listener.warn(f"{name} was not closed; its journal was replayed on a copy.")
            listener.cut()
        sinks: dict[int, Sink | None] = {}
        done = 0
        try:
            with closing(sqlite3.connect(path.resolve().as_uri() + options, uri=True)) as database:
                for key, topic, msgtype in database.execute("SELECT id, name, type FROM topics"):
                    sinks[key] = listener.topic(str(topic), str(msgtype))
                (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
                wanted = ",".join(str(int(key)) for key, sink in sinks.items() if sink)
                rows = database.execute(
                    "SELECT id, topic_id, timestamp, data FROM messages"
                    f" WHERE topic_id IN ({wanted}) ORDER BY id"
                )
                while batch := rows.fetchmany(_BATCH):
                    for _, key, time_ns, data in batch:
                        _deliver(sinks.get(key), time_ns, data)
                    done = batch[-1][0]
                    listener.progress(done / max(last, 1))
            if not _cut_short(path):
                return
        except (sqlite3.DatabaseError, ValueError, TypeError):  # damaged text, or a missing id
            pass
        listener.warn(f"{name} is cut short or damaged; its intact pages were read.")
        listener.cut()
        _salvage(path, listener, sinks, done)


def _cut_short(path: Path) -> bool:
    """SQLite pads a partial last page with zeros, and does not complain."""
    return path.stat().st_size % 512 != 0


def _deliver(sink: Sink | None, time_ns: object, data: object) -> None:
    if sink and isinstance(time_ns, int) and isinstance(data, bytes):
        sink(time_ns, data)


def _salvage(path: Path, listener: Listener, sinks: dict[int, Sink | None], done: int) -> None:
    """Recognise the rows of `topics` and `messages` by the types of their columns."""
    for key, row, _ in salvage_rows(path, lambda row: len(row) >= 4 and isinstance(row[1], str)):
        if (
            key not in sinks and row[0] is None and "/" in str(row[2])
        ):  # a type such as pkg/msg/Name
            sinks[key] = listener.topic(str(row[1]), str(row[2]))
    rows = salvage_rows(path, lambda row: len(row) == 4 and isinstance(row[1], int))
    for count, (key, row, share) in enumerate(rows):
        if key > done:
            _deliver(sinks.get(row[1]), row[2], row[3])
        if count % _BATCH == 0:
            listener.progress(share)
