"""The start of a command: its imports, during which a long file of answers is already read."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from importlib import import_module

from .inputs import open_input
from .loading import Loader
from .meanwhile import meanwhile
from .notes import Notes

_OF_ANSWERS = ("mca", "dimca")
_LONG_FILE = 10_000_000  # bytes; with a shorter one, all the flags are checked before it is opened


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
            # The reader stays in this thread, with its notes and Ctrl-C. What it shares with the
            # estimators is imported by now, so neither thread can wait for the other's module.
            with meanwhile(lambda: import_module(".analyse", __package__)) as is_done:
                loader().read_ahead(until=is_done)
        from . import analyse, transform

        imported()
        if name == "transform":
            transform.run(arguments, notes)
        elif name == "demo":
            analyse.demo(arguments, notes)
        else:
            analyse.run(arguments, notes, loader)
