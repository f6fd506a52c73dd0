"""Where a batch runs: processes on this machine, a Dask cluster, or any executor of the user's."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from pandalus.batches.processes import LocalProcesses
from pandalus.errors import InputError
from pandalus.progress import notices
from pandalus.sampling.density import can_differentiate_here

T = TypeVar("T")
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    scheduler: Any = None  # a Dask scheduler's address, a Dask client, or an Executor
    count: int | None = None  # of local processes; by default one for each core

    def __post_init__(self) -> None:
        given = self.scheduler
        if not (isinstance(given, str | Executor | None) or hasattr(given, "get_executor")):
            raise InputError(
                f"The scheduler must be an address, a Dask client or an Executor, not {given!r}."
            )
        if self.count is not None and not (isinstance(self.count, int) and self.count >= 1):
            raise InputError(f"The number of workers must be 1 or more, not {self.count!r}.")
        if self.count is not None and given is not None:
            raise InputError("A scheduler has its own workers. Give it or their number, not both.")

    @contextmanager
    def start(self, jobs: int) -> Iterator[tuple[Executor, int]]:
        """An executor, and the cores that each job may take for its chains."""
        if self.scheduler is None:
            import loky

            cores = min(self.count or loky.cpu_count(), loky.cpu_count())
            count = min(self.count or cores, jobs)
            with LocalProcesses(count) as executor:
                yield executor, max(cores // count, 1)
        elif isinstance(self.scheduler, Executor):
            yield self.scheduler, 1
        elif isinstance(self.scheduler, str):
            with _connect(self.scheduler) as client:
                yield _on_cluster(client), 1
        else:
            yield _on_cluster(self.scheduler), 1


def _connect(address: str) -> Any:
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it with: pip install 'pandalus[dask]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, or leave it "
            "out to fit on this machine."
        ) from None


def _on_cluster(client: Any) -> Executor:
    if not client.nthreads():
        notices.warning("The cluster has no workers yet. The fits will wait for some.")
    return client.get_executor(pure=False)


def on_a_main_thread(function: Callable[..., T], *args: Any) -> T:
    """Call it here if Stan can run on this thread, and else in a process of its own."""
    if can_differentiate_here():
        return function(*args)
    # A Dask worker is a daemon, which may have no children lest they outlive it. Ours do not.
    multiprocessing.current_process().daemon = False
    with LocalProcesses(1, fork=False) as process:
        return process.submit(function, *args).result()
