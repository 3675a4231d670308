"""`gsgsvd check`, on smaller work than a user's."""

import re

import pytest
import torch

from gsgsvd._arrays import devices
from gsgsvd._arrays.namespaces import namespace
from gsgsvd._cli import check, main


@pytest.fixture(autouse=True)
def small_work(monkeypatch, request):
    monkeypatch.setattr(check, "_FULL_SIZE", 1)
    if "with_its_times" not in request.node.name:
        monkeypatch.setattr(check, "_WORKS", (check._sweep,))


def largest(text):
    return float(re.search(r"largest disagreement is (\S+);", text)[1])


def test_a_gpu_that_agrees_passes_and_is_named_with_its_times(cupy, capsys):
    assert main(["check", "--device", "cuda:1"]) == 0
    text = capsys.readouterr().out
    assert "Device:  CuPy 14.2.0 on cuda:1 (Stand-in), in float64" in text
    rows = re.findall(r"^(\w+).* \d+\.\d\d s +\d+\.\d\d s +\d+\.\d\dx +\S+$", text, re.MULTILINE)
    assert rows == ["Sparse", "Sweep", "Bootstrap", "CA", "Long"]
    *double, single = map(float, re.findall(r"\dx +(\S+)$", text, re.MULTILINE))
    assert max(double) < 1e-8  # the long products are in float32
    assert largest(text) == single


def test_a_gpu_is_found_unasked_and_single_precision_is_no_disagreement(mps, capsys):
    assert main(["check"]) == 0
    text = capsys.readouterr().out
    assert "on mps:0 (Apple), in float32" in text
    assert 1e-9 < largest(text) < 2e-3


@pytest.mark.parametrize("fault", ["imprecise", "not a number", "crash"])
def test_a_device_that_computes_wrongly_fails(cupy, monkeypatch, capsys, fault):
    xp = namespace("cupy")
    move = xp.asarray

    def upload(values, **options):
        if fault == "crash" and values.size > 100:
            raise RuntimeError("an illegal memory access")
        if values.dtype.kind == "f" and values.size > 100:
            values = (
                values.astype("float16").astype(float)
                if fault == "imprecise"
                else values * float("nan")
            )
        return move(values, **options)

    monkeypatch.setattr(xp, "asarray", upload)
    assert main(["check"]) == 1
    text = capsys.readouterr().out
    assert "FAILED" in text and not largest(text) <= 1e-6
    assert ("illegal memory access" in text) == (fault == "crash")


def test_without_a_gpu_it_says_why_and_checks_pytorchs_cpu(no_gpu, capsys):
    assert main(["check"]) == 0
    text = capsys.readouterr().out
    assert "No GPU as cuda: CuPy is not installed; PyTorch finds no such device." in text
    assert f"Device:  PyTorch {torch.__version__} on the CPU" in text


def test_with_numpy_alone_it_says_that_nothing_else_was_compared(no_gpu, monkeypatch, capsys):
    monkeypatch.setitem(devices._LIBRARIES, "torch", ("PyTorch", lambda *_: None))
    assert main(["check", "--device", "cpu"]) == 0
    assert "compared with itself" in capsys.readouterr().out


def test_a_named_device_that_is_absent_is_an_error(no_gpu, capsys):
    assert main(["check", "--device", "cuda"]) == 2
    assert "--device cuda is not available" in capsys.readouterr().err
