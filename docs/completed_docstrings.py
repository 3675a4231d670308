"""Shows in the manual the docstrings as `help()` has them, with their shared texts filled in."""

import griffe


class CompletedDocstrings(griffe.Extension):
    """Replaces the docstring that was read from the source with that of the imported object."""

    def on_class(self, *, cls, **_):
        """Complete a class."""
        self._complete(cls)

    def on_function(self, *, func, **_):
        """Complete a function or a method."""
        self._complete(func)

    def _complete(self, item):
        if item.docstring and any("documented" in str(d.value) for d in item.decorators):
            item.docstring.value = griffe.dynamic_import(item.path).__doc__
