"""Find a bag's storage files and read each by its content. metadata.yaml is only cross-checked."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import yaml

from robustcoord_ros.bag import mcap_format, sqlite_reader, zstd
from robustcoord_ros.bag.mcap_reader import read_mcap
from robustcoord_ros.bag.storage import Listener, Subscribe
from robustcoord_ros.errors import InputError

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def _storage_files(folder: Path) -> list[Path]:
    """In recording order. A recorder killed while compressing leaves both forms of one file."""
    files = {file for file in folder.iterdir() if file.name.endswith(_SUFFIXES) and file.is_file()}
    return sorted(
        (file for file in files if not (file.suffix == ".zstd" and file.with_suffix("") in files)),
        key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(12), file.name),
    )


def locate(path: Path) -> Path:
    """The bag that a user means: a file, a folder, its metadata.yaml, or a run's folder."""
    if not path.exists():
        raise InputError(f"{path}: no such bag; give a rosbag2 folder, or a .mcap or .db3 file")
    if path.is_file():
        return path.parent if path.name == "metadata.yaml" else path
    for folder in (path, path / "bag"):
        if folder.is_dir() and _storage_files(folder):
            return folder
    raise InputError(f"{path}: holds no .mcap or .db3 file; give the folder of a rosbag2")


def bag_name(bag: Path) -> str:
    """`run` calls every bag 'bag', so such a bag goes by the name of its run's folder."""
    bag = bag.resolve()
    if bag.is_file():
        return bag.name.removesuffix(".zstd").removesuffix(".mcap").removesuffix(".db3")
    return (bag.parent.name or "bag") if bag.name == "bag" else bag.name


def read_messages(
    bag: Path,
    topic: Subscribe,
    progress: Callable[[float], None] = lambda share: None,
    cut: Callable[[], None] = lambda: None,
) -> list[str]:
    """Read a path that `locate` returned, in file order and without writing. Returns warnings.

    `cut` is called for each file that its recorder did not finish.
    """
    files = _storage_files(bag) if bag.is_dir() else [bag]
    warnings = _metadata_warnings(bag, files) if bag.is_dir() else []
    total = sum(file.stat().st_size for file in files) or 1
    done = weight = 0.0  # shares of the bag: the earlier files, and the current one
    listener = Listener(topic, warnings.append, cut, lambda share: progress(done + weight * share))
    readable = False
    for file in files:
        weight = file.stat().st_size / total
        if _read_file(file, file.name, listener):
            readable = True
        else:
            warnings.append(f"{file.name} is empty, or neither MCAP nor SQLite; it was skipped.")
        done += weight
        progress(done)
    if not readable:
        raise InputError(
            f"{bag}: empty, or neither MCAP nor SQLite; give a bag that ROS 2 recorded"
        )
    return warnings


def _read_file(path: Path, name: str, listener: Listener, packed: bool = True) -> bool:
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(mcap_format.MAGIC):
        read_mcap(path, name, listener)
    elif head == sqlite_reader.MAGIC:
        sqlite_reader.read_sqlite(path, name, listener)
    elif head.startswith(zstd.MAGIC) and packed:
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder) / "storage"
            zstd.unpack_file(path, plain)
            return _read_file(plain, name, listener, packed=False)
    else:
        return False
    return True


def _metadata_warnings(folder: Path, files: list[Path]) -> list[str]:
    if not (folder / "metadata.yaml").is_file():
        return ["metadata.yaml is missing; the storage files were read without it."]
    try:
        text = (folder / "metadata.yaml").read_bytes()
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        information = yaml.load(text, loader)["rosbag2_bagfile_information"]
        storage = information.get("storage_identifier")
        listed = [Path(name).name for name in information["relative_file_paths"]]
    except (yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError):
        return ["metadata.yaml is unreadable; the storage files were read without it."]
    notes = []
    if not storage:
        notes.append("metadata.yaml has an empty storage id; the files' content was used instead.")
    found = {file.name.removesuffix(".zstd") for file in files}
    if missing := [name for name in listed if name.removesuffix(".zstd") not in found]:
        notes.append(f"metadata.yaml lists files that are missing: {', '.join(missing)}.")
    return notes
