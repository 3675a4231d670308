"""The docstrings of the estimators, completed from their parameters and fitted attributes."""

import inspect
from typing import Any, TypeVar

from .._docs import documented, entry, with_section

_Estimator = TypeVar("_Estimator", bound=type)

# Those that are set, and not properties with a docstring of their own.
_PLAIN_ATTRIBUTES = {
    "n_features_in_ : int": "The number of columns of the input that were analysed.",
    "feature_names_in_ : numpy.ndarray": "Their names, if those were all text.",
}
_TYPES: dict[Any, str] = {Any: "array", "Radius": "float, tuple or None"}


def documented_estimator(kind: _Estimator) -> _Estimator:
    """Add every parameter, and every fitted attribute that this kind has, to a docstring."""
    analysis: Any = documented(kind)
    absent = {"chi_square_": analysis._categorical, "sweep_": not analysis._sparse}
    members = {name: member for base in kind.__mro__[::-1] for name, member in vars(base).items()}
    fitted = {
        f"{name} : {_type_of(member)}": member.__doc__ or ""
        for name, member in members.items()
        if isinstance(member, property) and name[0] != "_" == name[-1] and not absent.get(name)
    }
    if kind.__doc__:
        entries = [entry(name, text) for name, text in (fitted | _PLAIN_ATTRIBUTES).items()]
        kind.__doc__ = with_section(kind.__doc__, "Attributes", entries)
    return kind


def _type_of(member: Any) -> str:
    """Return the type that a property is annotated with, in words."""
    kind = inspect.signature(member.fget).return_annotation
    return _TYPES.get(kind) or str(getattr(kind, "__name__", kind))
