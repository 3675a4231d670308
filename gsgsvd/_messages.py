"""How the package speaks to its user: warnings, progress and the wording of errors."""

import importlib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE = str(Path(__file__).parent)
_PROGRESS_DELAY = 1.0  # seconds of work before a bar appears


class ConvergenceWarning(UserWarning):
    """An iteration reached its limit before it settled."""


class InfeasibleWarning(UserWarning):
    """No component was found that is both as sparse as asked and orthogonal."""


class DataWarning(UserWarning):
    """Part of the data could not take part in the analysis as it stood."""


@dataclass(frozen=True)
class FrontEnd:
    """How a way of using the package spells the options that messages name. This one is Python."""

    def option(self, name: str, value: Any) -> str:
        """Return an option as the user would write it; `value` is `...` for its name alone."""
        if value is ...:
            return name
        return f"{name}={value!r}"

    def wording(self, python: str, command: str) -> str:
        """Return the words that suit this front end."""
        return python


_PYTHON = FrontEnd()
_FRONT_END: ContextVar[FrontEnd] = ContextVar("front_end", default=_PYTHON)
_LISTENER: ContextVar[list[Warning] | None] = ContextVar("listener", default=None)


def option(name: str, value: Any = ...) -> str:
    """Name an option, by its name in Python, as the front end at work spells it."""
    return _FRONT_END.get().option(name, value)


def wording(*, python: str, command: str) -> str:
    """Choose between two remedies that differ by more than the spelling of an option."""
    return _FRONT_END.get().wording(python, command)


@contextmanager
def spoken_by(front_end: FrontEnd) -> Iterator[None]:
    """Let a front end spell the options of the messages that this thread makes meanwhile."""
    token = _FRONT_END.set(front_end)
    try:
        yield
    finally:
        _FRONT_END.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Collect, and do not show, the package's warnings in this thread.

    Unlike `warnings.catch_warnings`, this changes nothing that other threads see.
    """
    caught: list[Warning] = []
    token = _LISTENER.set(caught)
    try:
        yield caught
    finally:
        _LISTENER.reset(token)


def warn(message: str, category: type[Warning], kind: str | None = None) -> None:
    """Warn at the line of the first caller outside the package.

    Code that must tell one warning from another goes by its `kind`, and never by its text.
    """
    warning = category(message)
    if kind is not None:
        vars(warning)["_kind"] = kind
    if (caught := _LISTENER.get()) is not None:
        caught.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warning_kind(warning: Warning) -> str | None:
    """Return what a warning is about, if it is one that a fit keeps with its model."""
    return getattr(warning, "_kind", None)


@contextmanager
def progress(
    total: int | None, description: str, shown: Any = "auto"
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar, by default for long work in a terminal or notebook.

    `shown` may also be a truth value, or a function that takes the work done and the total.
    """
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if callable(shown):
        yield _counter(lambda before, done: shown(done, total))
    elif not (watched if is_auto(shown) else shown):
        yield lambda count: None
    elif watched:
        from tqdm import tqdm

        delay = _PROGRESS_DELAY if is_auto(shown) else 0
        with tqdm(total=total, desc=description, delay=delay, leave=False) as bar:
            yield bar.update
    else:
        yield _counter(partial(_log_line, description, total or 1))


def _counter(report: Callable[[int, int], object]) -> Callable[[int], object]:
    """Return a function that adds to a count, and reports it as it was and as it is."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        report(done - count, done)

    return advance


def _log_line(description: str, total: int, before: int, done: int) -> None:
    """Write a plain line whenever another hundredth of the work is done."""
    if 100 * done // total > 100 * before // total:
        print(f"{description}: {done:,} of {total:,}", file=sys.stderr, flush=True)


def joined(texts: Sequence[str], total: int = 0, word: str = "and", separator: str = ", ") -> str:
    """Return the first texts of so many in all as a phrase, such as "a, b and 3 more"."""
    texts = list(texts)
    if total > len(texts):
        texts.append(f"{total - len(texts):,} more")
    if len(texts) < 2:
        return "".join(texts)
    gap = " " if separator == ", " else separator
    return f"{separator.join(texts[:-1])}{gap}{word} {texts[-1]}"


def first_few(texts: Sequence[str], most: int, separator: str = ", ") -> str:
    """Return a list of texts, cut short with a count of the rest if it has over `most`."""
    if len(texts) <= most:
        return separator.join(texts)
    return joined(texts[:most], len(texts), separator=separator)


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Return the first few items as Python writes them, with a count of the rest."""
    items = list(items)
    texts = [repr(item.item() if hasattr(item, "item") else item) for item in items[:most]]
    return ", ".join(texts) if len(items) <= most else joined(texts, len(items))


def legible(label: Any) -> str:
    """Return a label as text; one of punctuation alone is set in brackets, or it would be lost."""
    text = str(label)
    return text if any(character.isalnum() for character in text) else f"[ {text} ]"


def size_text(n_bytes: float) -> str:
    """Return a number of bytes in GB or MB."""
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:,.0f} MB"


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an argument that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{option(name, value)} is not known; use one of {listing(choices)}.")


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return a whole-number argument as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(
            f"{option(name, value)} is not valid; give a whole number, {least} or more."
        )
    return int(value)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Install it with: pip install "gsgsvd[{extra}]"'
        ) from error


def counted(count: int, noun: str) -> str:
    """Return a number of things."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def is_auto(value: Any) -> bool:
    """Say whether a parameter, which may be an array, is left to the data."""
    return isinstance(value, str) and value == "auto"
