"""Timing programs side by side: each in a process of its own, and in turn."""

import multiprocessing
import os
import pickle
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

# Rounds stop at this many, or after this many seconds. One alone is taken only if it is long.
_MOST_ROUNDS, _PATIENCE, _LONG_ROUND = 9, 12.0, 25.0
_running = None  # in a worker, the function to time


class Task(NamedTuple):
    """A program, the file of its data, its back end, and the folder with the gsgsvd to use."""

    program: Callable
    data: Path
    place: Any
    tree: Path


class Measure(NamedTuple):
    """The shortest time, the peak resident memory after the first run, and the result."""

    seconds: float
    peak_bytes: int
    result: Any


def fresh_process(tree):
    """Return a new interpreter that, like its children, imports gsgsvd from `tree`."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, initializer=_import_from, initargs=(tree,))


def store(make_data, path):
    """Write the data to a file, so that making them counts towards no program's memory."""
    with path.open("wb") as file:
        pickle.dump(make_data(), file, protocol=5)


def alternate(tasks, most_rounds=None):
    """Run the tasks in turn, round after round, so that a slow spell falls on all of them."""
    with ExitStack() as stack:
        workers = [stack.enter_context(fresh_process(task.tree)) for task in tasks]
        for ready in [w.submit(_prepare, task) for w, task in zip(workers, tasks, strict=True)]:
            ready.result()
        rounds, spent = [], 0.0
        while len(rounds) < (most_rounds or _MOST_ROUNDS):
            rounds.append([worker.submit(_run).result() for worker in workers])
            spent += sum(run.seconds for run in rounds[-1])
            if spent > (_PATIENCE if len(rounds) > 1 else _LONG_ROUND):
                break
    return [
        runs[0]._replace(seconds=min(run.seconds for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def _import_from(tree):
    assert "gsgsvd" not in sys.modules
    sys.path.insert(0, str(tree))
    os.environ["PYTHONPATH"] = str(tree)
    assert Path(find_spec("gsgsvd").origin).is_relative_to(tree)


def _prepare(task):
    global _running
    os.chdir(task.data.parent)
    with task.data.open("rb") as file:
        _running = task.program(pickle.load(file), task.place)


def _run():
    start = time.perf_counter()
    result = _running()
    seconds = time.perf_counter() - start
    who = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(one).ru_maxrss for one in who)
    return Measure(seconds, peak * (1 if sys.platform == "darwin" else 1024), result)
