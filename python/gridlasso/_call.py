"""Settings, and running a library call so that Ctrl-C and errors in callbacks stop it."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from . import _library as c
from ._convert import T, choice, from_struct, real, warn, whole

# A signal that comes just before a wait, or to another thread, does not end that wait.
_SIGNAL_CHECK_SECONDS = 0.02


@dataclass(frozen=True)
class Progress:
    """`done` of `total` counts a study's steps or cases; the rest is of the solve under way."""

    done: int
    total: int
    passes: float
    objective: float
    lower_bound: float
    gap: float


@dataclass(frozen=True)
class Device:
    """A backend on this machine. `description` says what it is, or why it is or is not taken."""

    backend: str
    device: int
    usable: bool
    description: str


def _device(device: Any) -> Device:
    return from_struct(Device, device, usable=bool(device.usable))


class Settings(TypedDict, total=False):
    """The keyword arguments of every solving call. `progress` cancels by returning True."""

    backend: str
    method: Literal["newton", "admm"]
    projection: Literal["exact", "dykstra", "admm"]
    tol: float
    max_passes: int
    time_limit: float
    threads: int
    device: int
    progress: Callable[[Progress], bool | None]
    on_choice: Callable[[Device], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result` is what the call had to show by then, as it would have returned it."""

    def __init__(self, result: Any) -> None:
        super().__init__("what was found so far is this exception's `result`")
        self.result = result


class Caller:
    """Holds the settings and callbacks of one handle or study, and makes its calls."""

    def __init__(self, settings: Settings) -> None:
        for name in settings.keys() - Settings.__annotations__.keys():
            raise TypeError(f"{name!r} is not one of {', '.join(Settings.__annotations__)}")
        self._raised: list[BaseException] = []
        self._warnings: list[bytes] = []
        raised, heard, report = self._raised, self._warnings, settings.get("progress")

        def on_progress(progress: Any) -> bool:
            return bool(
                (not raised and report and report(from_struct(Progress, progress))) or raised
            )

        self.method = settings.get("method", "newton")
        projections = ("exact", "dykstra", "admm")
        self.settings = c.Settings(
            backend=settings.get("backend", "auto").encode(),
            method=choice("method", self.method, ("newton", "admm")),
            projection=choice("projection", settings.get("projection", "exact"), projections),
            tol=real("tol", settings.get("tol", 0)),
            max_passes=whole("max_passes", settings.get("max_passes", 0), 63),
            time_limit=real("time_limit", settings.get("time_limit", 0)),
            threads=whole("threads", settings.get("threads", 0)),
            device=whole("device", settings.get("device", 0)),
            progress=self.callback(c.ProgressCallback, on_progress),
            on_warning=c.WarningCallback(lambda message, _context: heard.append(message)),
        )
        if tell := settings.get("on_choice"):
            self.settings.on_choice = self.callback(c.DeviceCallback, lambda d: tell(_device(d)))

    def callback(self, kind: Any, function: Callable[[Any], bool | None]) -> Any:
        """Wrap a function for C. An exception in it cancels the call and is raised afterwards."""
        raised = self._raised

        def guarded(argument: Any, _context: Any) -> int:
            try:
                return int(bool(function(argument.contents)))
            except BaseException as exception:
                raised.append(exception)
                return 1

        return kind(guarded)

    def call(self, name: str, *arguments: Any, then: Callable[[], T]) -> T:
        """Make the call and return what `then` makes of it, which Ctrl-C leaves within reach."""
        succeeded = self._wait_for(name, arguments)
        while self._warnings and not self._raised:
            warn(self._warnings.pop(0).decode(errors="replace"))
        if not self._raised:
            return then()
        first = self._raised[0]
        self._raised.clear()
        if succeeded and isinstance(first, KeyboardInterrupt):
            raise Interrupted(then()) from None
        raise first

    def _wait_for(self, name: str, arguments: tuple[Any, ...]) -> bool:
        """Python handles signals only in its main thread, so that one waits while another works."""
        succeeded, finished = threading.Event(), threading.Event()

        def work() -> None:
            try:
                c.checked(name, *arguments)
                succeeded.set()
            except BaseException as exception:
                self._raised.append(exception)
            finished.set()

        worker = threading.Thread(target=work, name="gridlasso")
        try:
            if threading.current_thread() is threading.main_thread():
                worker.start()
            else:
                work()
            while not finished.wait(_SIGNAL_CHECK_SECONDS):
                pass
        except BaseException as exception:
            self._raised.append(exception)
            # The library still uses the arguments, until the end of its pass.
            while worker.is_alive() and not finished.is_set():
                with contextlib.suppress(KeyboardInterrupt):
                    finished.wait()
        return succeeded.is_set()


def devices() -> list[Device]:
    """List the backends that can be used here, and why not the rest."""
    found: list[Device] = []

    def visit(device: Any, _context: Any) -> None:
        found.append(_device(device.contents))

    c.library.gridlasso_list_devices(c.DeviceCallback(visit), None)
    return found
