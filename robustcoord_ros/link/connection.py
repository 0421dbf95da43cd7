"""A link that keeps itself up: one thread that opens the port, serves it, and opens it again."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence

from robustcoord_ros.link.faults import Fault, fault
from robustcoord_ros.link.messages import Identity
from robustcoord_ros.link.port import Port, PortError, check_name
from robustcoord_ros.link.session import RETRY, Session
from robustcoord_ros.link.values import Counters, Reading, Settings

_WARNING_TIME = 3.0  # seconds for which a damaged or late frame keeps the warning up


class Connection:
    """The link to one board. Both callbacks run on the link's thread and must return quickly.

    `on_reading` gets each sample of a healthy link. `on_fault` gets each new kind of fault, and
    None when the link is healthy again.
    """

    def __init__(
        self,
        settings: Settings,
        on_reading: Callable[[Reading], None],
        on_fault: Callable[[Fault | None], None] = lambda _: None,
    ) -> None:
        check_name(settings.port)
        self.settings = settings
        self.counters = Counters()
        self.fault: Fault | None = fault("connecting")
        self.identity: Identity | None = None
        self._on_reading, self._on_fault = on_reading, on_fault
        self._lock = threading.Lock()  # guards the session, and with it every write
        self._session: Session | None = None
        self._write_error: PortError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial link", daemon=True)

    def __enter__(self) -> Connection:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def warning(self) -> Fault | None:
        """Trouble that the link is riding out."""
        when, kind = self.counters.last_error
        recent = time.monotonic() - when < _WARNING_TIME
        return fault(kind, timeout=self.settings.timeout) if recent else None

    def open(self) -> None:
        """Start connecting, and return at once."""
        self._thread.start()

    def command(self, u: Sequence[float] | None, basis: int | None = None) -> None:
        """Send `u`, or zero for None, now or never. `basis` is the time of the reading answered."""
        with self._lock:
            closing = self._closing.is_set()
            if self._session is not None:
                try:
                    self._session.command(None if closing else u, basis, time.monotonic())
                except PortError as error:
                    self._session, self._write_error = None, error

    def close(self) -> None:
        """Zero the outputs and release the port."""
        self._closing.set()
        self.command(None)
        if self._thread.is_alive():
            self._thread.join(timeout=2.0)  # a URL may be stuck in connect()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                port = Port(self.settings.port, self.settings.baud)
                try:
                    self._serve(port)
                finally:
                    with self._lock:
                        self._session = None
                    port.close()
            except PortError as error:
                self._report(error.fault)
            self._closing.wait(RETRY)

    def _serve(self, port: Port) -> None:
        checked = time.monotonic()
        session = Session(self.settings, port.write, self.counters, checked)
        with self._lock:
            self._session, self._write_error = session, None
        while not self._closing.is_set():
            data = port.read()
            with self._lock:
                if self._write_error:
                    raise self._write_error
                now = time.monotonic()
                reading = session.feed(data, now)
            self.identity = session.identity
            if session.fault is None or session.fault.kind != "connecting":
                self._report(session.fault)  # reopening alone does not clear the last diagnosis
            if reading:
                self._on_reading(reading)
            if self.fault and now - checked > RETRY:
                checked = now
                if session.is_hopeless(now) or port.moved():
                    return
        self.command(None)
        time.sleep(0.02)  # lets that frame leave the driver before the port closes

    def _report(self, new: Fault | None) -> None:
        old, self.fault = self.fault, new
        if (old and old.kind) != (new and new.kind):
            self._on_fault(new)
