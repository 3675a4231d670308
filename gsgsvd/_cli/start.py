"""The start of a command: its imports, during which a long file of answers is already read."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from .inputs import open_input
from .loading import Loader
from .notes import Notes

_OF_ANSWERS = ("mca", "dimca")
_LONG_FILE = 10_000_000  # bytes; with a shorter one, all the flags are checked before it is opened
_TURN = 1e-4  # seconds; by default, the reader would wait 5 ms for the lock after each NumPy call


def run(arguments: argparse.Namespace, notes: Notes, imported: Callable[[], None]) -> None:
    """Run a command that needs the estimators, and call `imported` once it has them."""
    name, is_categorical = arguments.command, arguments.command in _OF_ANSWERS
    with ExitStack() as stack:

        @cache
        def loader() -> Loader:
            file = stack.enter_context(open_input(arguments))
            return Loader(file, arguments, notes, is_categorical)

        path = arguments.file if is_categorical else None
        if path is not None and path.is_file() and path.stat().st_size >= _LONG_FILE:
            with _importing(".analyse") as is_done:
                loader().read_ahead(until=is_done)
        from . import analyse, transform

        imported()
        if name == "transform":
            transform.run(arguments, notes)
        elif name == "demo":
            analyse.demo(arguments, notes)
        else:
            analyse.run(arguments, notes, loader)


@contextmanager
def _importing(module: str) -> Iterator[Callable[[], bool]]:
    """Import in another thread, and yield a function that says whether that is over.

    The reader stays in this thread, with its notes, its errors and Ctrl-C. All that it shares with
    the estimators is imported by now, so neither thread can wait for a module of the other's.
    """
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_TURN)
    try:
        # Libraries in both threads change the filters of warnings, and may restore each other's.
        with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
            task = pool.submit(import_module, module, __package__)
            yield task.done
            task.result()
    finally:
        sys.setswitchinterval(usual)
