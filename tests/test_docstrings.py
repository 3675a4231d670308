"""help() on any public name gives each of its parameters, and an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from matplotlib import pyplot

import gsgsvd
from gsgsvd._docs import PARAMETERS, documented, entries_of
from tests.helpers import KINDS, example


def exported():
    for module in (gsgsvd, import_module("gsgsvd.plot"), import_module("gsgsvd.datasets")):
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield name, item


def methods():
    """Yield the public methods that the package itself defines, each once."""
    for _, kind in exported():
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_") and method.__module__.startswith("gsgsvd"):
                yield inspect.unwrap(method).__qualname__, inspect.unwrap(method)


EXPORTED = dict(exported())
PUBLIC = EXPORTED | dict(methods())


def is_warning(item):
    return inspect.isclass(item) and issubclass(item, Warning)


def undescribed(item):
    """Return the parameters that have no text. A result's fields are its attributes."""
    doc = item.__doc__ or ""
    entries = entries_of(doc, "Attributes") | entries_of(doc, "Parameters")
    names = [name for name in inspect.signature(item).parameters if name != "self"]
    is_told = {name: "\n" in entries.get(name, "") for name in names}
    return [name for name, told in is_told.items() if not told and not name.startswith("_")]


@pytest.mark.parametrize("name", [name for name in PUBLIC if not is_warning(PUBLIC[name])])
def test_every_parameter_is_described(name):
    assert undescribed(PUBLIC[name]) == []


@pytest.mark.parametrize("name", [name for name in EXPORTED if not is_warning(EXPORTED[name])])
def test_every_class_and_function_has_an_example(name):
    assert re.search(r"Examples\n\s*-+\n(.*\n)*?\s*>>> ", EXPORTED[name].__doc__ or "")


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_the_example_prints_what_it_states(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    flags, report = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, []
    result = doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
    pyplot.close("all")
    assert not result.failed, "".join(report)


@pytest.mark.parametrize("kind", KINDS)
def test_help_lists_the_fitted_attributes_that_a_fit_has(kind):
    model, X, y = example(kind)
    found = {name for name in dir(model.fit(X, y)) if name.endswith("_") and name[0] != "_"}
    listed = set(entries_of(type(model).__doc__, "Attributes"))
    assert listed - {"sweep_", "feature_names_in_"} == found


def test_a_shared_text_fills_in_what_a_docstring_leaves_out():
    @documented
    def function(X, tol, device, other):
        """Do it.

        Parameters
        ----------
        device : str
            Its own words.

        Returns
        -------
        None
        """

    entries = entries_of(function.__doc__, "Parameters")
    assert entries == {
        "tol": f"tol : {PARAMETERS['tol']}",
        "device": "device : str\n    Its own words.",
    }
    assert function.__doc__.endswith("Returns\n-------\nNone\n")
    assert undescribed(function) == ["X", "other"]
