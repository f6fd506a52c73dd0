"""Processes on this machine, which never outlive their parent."""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import psutil

from pandalus import progress


def can_fork() -> bool:
    """A fork spares a process its imports. It is safe only on Linux, with no other thread."""
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone


class LocalProcesses(ThreadPoolExecutor):
    """Forks if it can, and otherwise processes started afresh, which need no `__main__` guard.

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
        """Ends the processes at once, with whatever they are doing."""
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
