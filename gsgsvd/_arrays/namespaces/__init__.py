"""Each library's array API namespace, with the operations of the solver's loop made cheap.

On the small arrays of a typical analysis a wrapper costs more than the arithmetic, and on a GPU
each operation that it adds is a launch. The replacements have the standard's meaning, with three
limits: indices are never negative, `cumulative_sum` takes finite values, and only the second
argument of `maximum` or `minimum` may be a Python number. Every namespace also has the operations
of `fused.py`.
"""

from functools import cache
from importlib import import_module
from types import SimpleNamespace

from .fused import fused_operations


@cache
def namespace(library: str) -> SimpleNamespace:
    """Return the namespace that the package uses for a library."""
    known = library in ("numpy", "torch", "cupy")
    standard = import_module(f"array_api_compat.{library}" if known else library)
    names = {*dir(standard), "linalg"}  # an extension may be loaded only when asked for
    xp = SimpleNamespace(**{name: getattr(standard, name) for name in names})
    shortcuts = import_module(f".for_{library}", __name__).shortcuts() if known else {}
    vars(xp).update(shortcuts)
    vars(xp).update(fused_operations(xp) | shortcuts)
    return xp
