"""Where a batch runs: on this machine, on a Dask cluster, or on any executor of the user's.

The processes on this machine never outlive their parent.
"""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import psutil

from pandalus import progress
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
    """Call a function here if Stan can run on this thread, and else in a process of its own."""
    if can_differentiate_here():
        return function(*args)
    # A Dask worker is a daemon, which may have no children lest they outlive it. Ours do not.
    multiprocessing.current_process().daemon = False
    with LocalProcesses(1, fork=False) as process:
        return process.submit(function, *args).result()


def can_fork() -> bool:
    """Whether a fork, which saves the imports, is safe: only on Linux, with no other thread."""
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone


class LocalProcesses(ThreadPoolExecutor):
    """An executor of forked processes, or else of fresh ones, which need no `__main__` guard.

    A process that dies fails every job of its pool. So each fresh process has a pool to itself,
    and takes over from the forks if one of those dies.
    """

    def __init__(self, count: int, fork: bool = True) -> None:
        super().__init__(count)
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closed = False
        self._guard = threading.Lock()
        self._forks = _forked_pool(count) if fork and can_fork() else None
        self._pools: list[Any] = [self._forks] if self._forks else []

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes at once, whatever they are doing."""
        with self._guard:
            self._closed = True
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        super().shutdown(wait, cancel_futures=True)

    def _run(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        with suppress(BrokenExecutor):  # killed from outside, perhaps: try once more
            return self._attempt(self._forks, function, *args, **kwargs)
        return self._attempt(None, function, *args, **kwargs)

    def _attempt(self, shared: Any, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        with self._guard:
            if self._closed:
                raise BrokenExecutor("The batch was stopped.")
            pool = shared or (self._new_pool() if self._idle.empty() else self._idle.get())
            future = pool.submit(function, *args, **kwargs)
        if not (shared or isinstance(future.exception(), BrokenExecutor)):
            self._idle.put(pool)
        return future.result()

    def _new_pool(self) -> Any:
        import loky

        one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
        pool = loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(),), env=one_thread
        )
        _block_ctrl_c()  # the process inherits this, so Ctrl-C cannot break into its imports
        self._pools.append(pool)
        return pool


def _forked_pool(count: int) -> Any:
    import loky

    fork = multiprocessing.get_context("fork")
    pool = loky.ProcessPoolExecutor(
        count, context=fork, initializer=_serve, initargs=(os.getpid(),)
    )
    with warnings.catch_warnings(action="ignore"):  # of threads: it counts BLAS's idle ones
        pool.submit(int)  # the first job forks them all, and must do so from this thread
    return pool


def _block_ctrl_c() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _serve(parent: int) -> None:
    """Leave Ctrl-C and the terminal to the parent, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _block_ctrl_c()  # Stan would set a handler of its own
    progress.stop_watching()
    progress.notices.setLevel(logging.WARNING)

    def follow() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.5)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
