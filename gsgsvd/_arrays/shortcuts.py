"""When a primitive may take its native shortcut in place of its array API reference."""

import os
from collections.abc import Callable, Hashable
from functools import cache
from textwrap import shorten

from .._messages import warn

SWITCH = "GSGSVD_NATIVE"
"""The environment variable whose value 0 turns every shortcut off."""


def is_usable(name: str, agrees: Callable[..., bool], *arguments: Hashable) -> bool:
    """Say whether a shortcut is switched on, and has matched its reference on a small input.

    `agrees` runs that comparison, once in a process for the same `arguments`.
    """
    return os.environ.get(SWITCH) != "0" and _passes(name, agrees, *arguments)


@cache
def _passes(name: str, agrees: Callable[..., bool], *arguments: Hashable) -> bool:
    try:
        if agrees(*arguments):
            return True
        cause = "disagrees with its reference"
    except Exception as error:  # a compiler has many kinds of error
        if isinstance(error, ImportError) and error.name in ("numba", "llvmlite", "cupy"):
            return False  # which is absent, and not broken
        cause = f"fails ({type(error).__name__}: {shorten(str(error), 200)})"
    warn(f"The native code for {name} {cause}, so the slower reference runs.", RuntimeWarning)
    return False
