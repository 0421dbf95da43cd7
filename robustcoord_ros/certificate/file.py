"""A certificate's record as versioned JSON. Reading checks its form, and believes no claim."""

from __future__ import annotations

import hashlib
import json
import os
from typing import Any, Protocol

import numpy as np

from robustcoord_ros.certificate import (
    format1,
    format2_paper,
    format2_tracking,
    format3_tracking,
    format4_tracking,
    format5_tracking,
    format6_tracking,
)
from robustcoord_ros.certificate.entries import REMEDY, Entries, Record
from robustcoord_ros.errors import InputError
from robustcoord_ros.files import open_at_once

MAX_BYTES = 20_000_000


class Schema(Protocol):
    """One method's part of one format: a module, which is frozen once released."""

    FORMAT: int
    METHOD: str

    def holds(self, record: Record) -> bool:
        """Whether all of the record can be stored in this schema."""

    def select(self, record: Record) -> Record:
        """The entries to store, in the file's order. From format 2 on, `method` is one of them."""

    def read(self, root: Entries) -> Record: ...


# A record is written in the first that holds it, so that older releases read what they can.
SCHEMAS: list[Schema] = [
    format1,
    format2_paper,
    format2_tracking,
    format3_tracking,
    format4_tracking,
    format5_tracking,
    format6_tracking,
]


def _schema(method: str, record: Record) -> Schema:
    for schema in SCHEMAS:
        if method == schema.METHOD and schema.holds(record):
            return schema
    raise NotImplementedError(f"no schema in SCHEMAS holds this certificate of the method {method}")


def write(method: str, record: Record) -> str:
    """One top-level key to a line."""
    schema = _schema(method, record)
    entries = {"format": schema.FORMAT} | _plain(schema.select(record))
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def checksum(method: str, record: Record) -> str:
    """Shows an edit that happens to leave the mathematics valid. It is no signature."""
    content = _plain(_schema(method, record).select(record)) | {"checksum": ""}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def load(path: str | os.PathLike[str]) -> bytes:
    """A file's content, cut off once it is too large to be a certificate."""
    try:
        with open(path, "rb", opener=open_at_once) as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {REMEDY}") from None


def read(text: str | bytes, source: str) -> tuple[str, Record]:
    """The name of the method, and the record. `source` names the text in errors."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: is over {MAX_BYTES:,} bytes, too large for a certificate")
    try:
        root = Entries(json.loads(text), f"{source}: ")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid JSON ({error}); {REMEDY}") from None
    version, newest = root.count("format", 2**31), max(each.FORMAT for each in SCHEMAS)
    if version > newest:
        raise InputError(
            f"{source}: has format {version}, and this release reads up to {newest}; upgrade"
        )
    method = root.typed("method", str) if version > 1 else format1.METHOD
    for schema in SCHEMAS:
        if (version, method) == (schema.FORMAT, schema.METHOD):
            return method, schema.read(root)
    raise InputError(f"{source}: is for the method '{method:.40}', which is unknown here; upgrade")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (tuple, list)):
        return [_plain(item) for item in value]
    # Adding zero turns −0.0, which some JSON tools rewrite, into 0.0.
    return (value + 0.0).tolist() if isinstance(value, (np.ndarray, np.floating)) else value
