"""An output folder in which only our own, unedited files are ever replaced."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from robustcoord_ros.errors import InputError

FORMATS = ("csv", "json", "pdf", "png", "svg", "gif")
_LEDGER = ".robustcoord-files.json"  # name -> SHA-256 of each file that was written here


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: is a file; the output needs a folder")
        self._written: dict[str, str] = {}
        if (path / _LEDGER).is_file():
            with contextlib.suppress(ValueError, LookupError, TypeError):
                self._written = dict(json.loads((path / _LEDGER).read_text("utf-8"))["files"])

    def check(self, names: Iterable[str]) -> None:
        for name in names:
            file = self.path / name
            if file.exists() and (not file.is_file() or _digest(file) != self._written.get(name)):
                raise InputError(
                    f"{file}: exists, and is not as robustcoord wrote it; move it, or choose "
                    "another folder"
                )

    def write(self, files: Mapping[str, Callable[[Path], object]]) -> None:
        """Each function fills the path that it is given. A file appears whole or not at all."""
        self.check(files)
        for name, fill in files.items():
            self._replace(self.path / name, fill)
            self._written[name] = _digest(self.path / name)
            ledger = json.dumps({"format": 1, "files": self._written}, indent=1)
            self._replace(self.path / _LEDGER, text_file(ledger))

    @staticmethod
    def _replace(file: Path, fill: Callable[[Path], object]) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_name(f".{os.getpid()}.{file.name}")
        try:
            fill(draft)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def check_not_foreign(bag: Path, out: Path) -> None:
    """A bag's report may go neither into the bag, nor into the folder of another run."""
    bag = bag.resolve()
    if bag.is_dir() and out.resolve().is_relative_to(bag):
        raise InputError(
            f"{out}: is inside the bag, which is never modified; choose another folder"
        )
    beside = any((out / name).exists() for name in ("report.html", "certificate.json"))
    recorded = beside and (out / "bag").is_dir()
    if not bag.is_relative_to((out / "bag").resolve()) and (recorded or _holds_simulation(out)):
        raise InputError(
            f"{out}: is the folder of another run, whose report is not replaced; choose another "
            "folder"
        )


def _holds_simulation(folder: Path) -> bool:
    file = folder / "result.json"
    try:
        return file.is_file() and json.loads(file.read_bytes())["mode"] == "simulation"
    except (ValueError, LookupError, TypeError, RecursionError):
        return False


def text_file(text: str) -> Callable[[Path], object]:
    return lambda path: path.write_text(text, "utf-8", errors="replace")
