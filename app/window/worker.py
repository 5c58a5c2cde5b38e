"""A background thread on which a newer request cancels the older."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, Signal

from separatrix.engine.basics.errors import Cancelled, InputError
from separatrix.engine.basics.progress import Monitor


@dataclass(frozen=True, eq=False)
class Ticket:
    """A job's link to the window."""

    _send: Callable[[Any], None]
    cancel: threading.Event = field(default_factory=threading.Event)

    @property
    def monitor(self) -> Monitor:
        return Monitor(cancel=self.cancel)

    def post(self, callback: Callable[..., None], *arguments: Any) -> None:
        """Have the GUI thread call back, unless the job is cancelled by then. Ends the job if it already is."""
        if self.cancel.is_set():
            raise Cancelled
        self._send((self, partial(callback, *arguments)))


Job = Callable[[Ticket], None]
Refused = Callable[[InputError], None]


class Worker(QObject):
    """Input errors go to the job's `refused`. Any other exception is raised again on the GUI thread."""

    busy_changed = Signal()
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._waiting: tuple[Ticket, Job, Refused | None] | None = None
        self._open: set[Ticket] = set()
        self._closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._open)

    def submit(self, job: Job, refused: Refused | None = None, *, let_finish: bool = False) -> None:
        """With `let_finish` the job under way still reports, so that a stream of requests yields results."""
        if self._closed:
            return
        if not let_finish:
            self._cancel_open()
        ticket = Ticket(self._posted.emit)
        with self._lock:
            if self._waiting is not None:
                self._open.discard(self._waiting[0])
            self._open.add(ticket)
            self._waiting = (ticket, job, refused)
            if self._thread is None:
                # A daemon, because compiling cannot be interrupted and must not keep a closed window's process alive.
                self._thread = threading.Thread(target=self._serve, name="separatrix-window", daemon=True)
                self._thread.start()
        self.busy_changed.emit()

    def cancel(self) -> None:
        if self._open:
            self._cancel_open()
            self.busy_changed.emit()

    def close(self) -> None:
        self._closed = True
        self._cancel_open()

    def wait(self, seconds: float) -> bool:
        """Whether the thread has ended within that time."""
        if (thread := self._thread) is not None:
            thread.join(seconds)
        return thread is None or not thread.is_alive()

    def collect(self, seconds: float) -> None:
        """Wait at most that long for the job, and take what it has posted ahead of other events."""
        self.wait(seconds)
        QCoreApplication.sendPostedEvents(self, QEvent.Type.MetaCall)

    def _cancel_open(self) -> None:
        while self._open:
            self._open.pop().cancel.set()

    def _serve(self) -> None:
        while True:
            with self._lock:
                request, self._waiting = self._waiting, None
                if request is None:
                    self._thread = None
                    return
            self._run(*request)

    def _run(self, ticket: Ticket, job: Job, refused: Refused | None) -> None:
        ending: Callable[[], None] | None = None
        try:
            if not ticket.cancel.is_set():
                job(ticket)
        except Cancelled:
            pass
        except Exception as error:
            ending = partial(refused, error) if refused and isinstance(error, InputError) else partial(_raise, error)
        if not ticket.cancel.is_set():
            self._posted.emit((ticket, partial(self._finish, ticket, ending)))

    def _finish(self, ticket: Ticket, ending: Callable[[], None] | None) -> None:
        self._open.discard(ticket)
        self.busy_changed.emit()
        if ending is not None:
            ending()

    def _deliver(self, message: tuple[Ticket, Callable[[], None]]) -> None:
        ticket, callback = message
        if not ticket.cancel.is_set():
            callback()


def _raise(error: Exception) -> None:
    raise error
