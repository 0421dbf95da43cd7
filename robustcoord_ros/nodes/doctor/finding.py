"""One result of `robustcoord doctor`. It needs neither NumPy nor ROS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

Level = Literal["ok", "warn", "fail"]  # it fails if a run would be refused, held or unsafe


@dataclass(frozen=True)
class Finding:
    """`figures` holds what `detail` says in words. Its times are in seconds."""

    check: str
    level: Level
    detail: str
    topic: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    agent: int | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "check": self.check,
            "ok": self.level != "fail",
            "warning": self.level == "warn",
            "detail": self.detail,
            "agent": self.agent,
            "topic": self.topic,
            "figures": self.figures,
        }
