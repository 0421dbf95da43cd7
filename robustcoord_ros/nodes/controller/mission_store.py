"""A controller's memory of the mission, as a file that outlives its process."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Header, Memory
from robustcoord_ros.nodes.common.store import keep
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.field import Field

_PLAIN = ("clock", "leader", "signature", "promised", "decided", "altered", "unproved", "lost")


def save(path: Path, memory: Memory) -> None:
    entries = {name: getattr(memory, name) for name in _PLAIN} | {
        "header": [np.array(part, float).tolist() for part in memory.header.parts()],
        "step": memory.step.to_dict(),
        "change": memory.change.to_dict(),
        "start": None if memory.start is None else memory.start.tolist(),
        "knots": {index: row.tolist() for index, row in memory.knots.items()},
        "offers": {number: step.to_dict() for number, step in memory.offers.items()},
        "revisions": memory.revisions,
        "exchanged": memory.exchanged,
    }
    keep(path, json.dumps(entries))


def load(path: Path, reader: StepReader) -> Memory | None:
    """None if there is no such file."""
    if not path.exists():
        return None

    def field(value: Any) -> Field:
        return Field(value, "", str(path))

    try:
        kept = json.loads(path.read_text(encoding="utf-8"))
        return Memory(
            header=Header.of([np.array(part) for part in kept["header"]]),
            step=reader.step(field(kept["step"])),
            change=reader.change(field(kept["change"])),
            start=None if kept["start"] is None else np.array(kept["start"]),
            knots={int(index): np.array(row) for index, row in kept["knots"].items()},
            offers={int(n): reader.step(field(step)) for n, step in kept["offers"].items()},
            revisions={int(agent): int(n) for agent, n in kept.get("revisions", {}).items()},
            exchanged=kept.get("exchanged", False),
            **{name: kept[name] for name in _PLAIN},
        )
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is no controller's memory ({error!r:.80}); remove it") from None
