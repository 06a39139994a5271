"""Timing in this process, or in a fresh one."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple
from unittest.mock import patch

LIMIT = 60.0


class Run(NamedTuple):
    seconds: float
    megabytes: float
    result: object
    stopped: bool = False


def best(*jobs: Callable[[], object], number: int = 1) -> list[float]:
    """Seconds a call for each job: the best of several rounds, in which they take turns."""
    rounds = [[timeit.timeit(job, number=number) / number for job in jobs] for _ in range(9)]
    return [min(times) for times in zip(*rounds, strict=True)]


def first(job: Callable[[], object]) -> float:
    """Seconds for a call that has to compile."""
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, DERIVE_CACHE=empty):
        return timeit.timeit(job, number=1)


def fresh(job: Callable[[], object]) -> Run:
    """One call in a new process, with nothing cached; the imports of its module are not timed."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_timed, args=(job, sender))
    process.start()
    sender.close()
    receiver.recv()
    run = receiver.recv() if receiver.poll(LIMIT) else Run(LIMIT, float("nan"), None, stopped=True)
    process.kill()
    process.join()
    return run


def _timed(job: Callable[[], object], sender: Connection) -> None:
    sender.send("ready")
    start = time.perf_counter()
    result = job()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    sender.send(Run(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), result))


def report(job: str, ours: float, peer: str, theirs: float, stopped: bool = False) -> None:
    more = "over " * stopped
    print(f"  {job}: {_time(ours)}; {peer}: {more}{_time(theirs)}; ratio {more}{theirs / ours:.3g}")


def _time(seconds: float) -> str:
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= s)
    return f"{seconds / (size or 1e-6):.3g} {unit}"
