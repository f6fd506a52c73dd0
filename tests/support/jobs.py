"""Jobs for batches, in a module that worker processes can import."""

import os
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import psutil

from pandalus.checks.peels import fit_peel


class Here(Executor):
    """Runs each job at once in this process, which saves starting another."""

    def submit(self, function, *args):
        future = Future()
        future.set_result(function(*args))
        return future


def square(x, cores):
    return x * x


def raises(cores):
    raise ValueError("no luck")


def dies(cores):
    os._exit(9)


def waits(folder, cores):
    (Path(folder) / str(os.getpid())).touch()
    time.sleep(600)


def peel_that_kills_its_first_worker(marker, workers, model, number, cores):
    """A job on a Dask worker runs in a child of that worker."""
    result = fit_peel(model, number, None, cores)
    if not Path(marker).exists():
        assert os.getppid() in workers
        Path(marker).touch()
        psutil.Process(os.getppid()).kill()
        time.sleep(600)
    return result
