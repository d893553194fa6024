"""What the commands that call the API share: the service, a progress bar, errors and signals."""

import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli._messages import explain
from service.cli._operating import fail, require_embedded_servers
from service.cli._terminal import plain, say
from service.imports import lasting_imports

if TYPE_CHECKING:
    from rich.progress import Progress

    from qed_client import Client

Url = Annotated[str | None, typer.Option(help="A running service. Without it, a temporary one is started.")]
Key = Annotated[str | None, typer.Option(envvar="QED_API_KEY", help="A write key of that service.")]

FITS_ONLY = {"job_processes": 1, "chunk_processes": 1}
"""Settings of a temporary service that runs one fit at a time."""


@dataclass(frozen=True)
class Session:
    client: "Client"
    bar: "Progress"

    def step(self, title: str) -> Callable[[float], None]:
        """Show what is being done. Returns the function that takes the share of it that is finished."""
        for earlier in self.bar.task_ids:
            self.bar.remove_task(earlier)
        task = self.bar.add_task(title, total=None)
        return lambda share: self.bar.update(task, total=1.0, completed=share)


class _Interruption:
    """The first signal unwinds the command as Ctrl-C does. None can cut the clean-up short."""

    def __init__(self, stack: ExitStack) -> None:
        self.number: int | None = None
        self._armed = True
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # Respect nohup.
                stack.callback(signal.signal, number, signal.signal(number, self._handle))

    def disarm(self) -> None:
        self._armed = False

    def _handle(self, number: int, _: object) -> None:
        self.number = self.number or number
        if self._armed:
            self.disarm()
            raise KeyboardInterrupt


@contextmanager
def session(
    url: str | None, key: str | None, settings: Mapping[str, object] | None = None, *, solo: bool = False
) -> Iterator[Session]:
    """A client of the service at `url`, or of a temporary one (see `running_service`). A failure ends the command."""
    if url is None:
        require_embedded_servers()
    with lasting_imports():
        from rich.console import Console
        from rich.progress import Progress

        from qed_client import Client, ServiceError, Unreachable
        from service.embedded.background import running_service
        from service.processes import LaunchError

    console, temporary = Console(stderr=True), url is None
    with ExitStack() as handlers:
        interruption = _Interruption(handlers)
        try:
            with ExitStack() as stack:
                bar = stack.enter_context(Progress(console=console, transient=True, disable=not console.is_terminal))
                try:
                    if url is None:
                        bar.add_task("Starting a temporary service", total=None)
                        # Its workers are stopped abruptly, and would leave their own temporary folders.
                        environment = {"TMPDIR": stack.enter_context(tempfile.TemporaryDirectory(prefix="qed-"))}
                        service = stack.enter_context(
                            running_service(settings=settings, environment=environment, solo=solo)
                        )
                        url, key = service.url, None
                    yield Session(stack.enter_context(Client(url, key)), bar)
                finally:
                    interruption.disarm()
        except KeyboardInterrupt:
            interruption.number = interruption.number or signal.SIGINT
        except ServiceError as error:
            if temporary and isinstance(error, Unreachable):
                fail("The temporary service ended. It may have run out of memory.")
            explain(error)
            raise typer.Exit(1) from None
        except LaunchError as error:
            fail(str(error))
        except OSError as error:
            fail(plain(str(error)))
    if interruption.number:
        say("Stopped.", error=True)
        raise typer.Exit(128 + interruption.number)
