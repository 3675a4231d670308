"""The context in which to compute on a back end: on its device, and in its full precision."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from .backend import Backend
from .shared_setting import SharedSetting

_CUPY_DEFAULT_COMPUTE_TYPE = 1


@contextmanager
def made_current(backend: Backend) -> Iterator[None]:
    """Make a device current, and keep the caller's autocast and TF32 away from our products.

    The device and autocast belong to the thread. TF32 is a setting of the process in both
    libraries, so it stays off until the last thread has left.
    """
    with ExitStack() as stack:
        if backend.library == "cupy":  # which launches on its current device only
            stack.enter_context(backend.place)
            stack.enter_context(_EXACT_CUPY)
        elif backend.library == "torch":
            torch = import_module("torch")
            for kind in {"cpu", backend.device.type}:
                if torch.amp.is_autocast_available(kind) and torch.is_autocast_enabled(kind):
                    stack.enter_context(torch.autocast(kind, enabled=False))
            stack.enter_context(_EXACT_TORCH)
        yield


@contextmanager
def _exact_torch() -> Iterator[None]:
    torch = import_module("torch")
    switches = (torch.backends.cuda.matmul, torch.backends.mkldnn.matmul)
    before = [switch.fp32_precision for switch in switches]
    if set(before) <= {"none", "ieee"}:
        yield
        return
    # PyTorch has an older switch too, and refuses to read it while it disagrees with these.
    older = "highest"
    with suppress(RuntimeError):
        older = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("highest")
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(older)
        for switch, value in zip(switches, before, strict=True):
            switch.fp32_precision = "none"  # so that a value that was inherited is so again
            if switch.fp32_precision != value:
                switch.fp32_precision = value


@contextmanager
def _exact_cupy() -> Iterator[None]:
    """Undo CUPY_TF32=1, for which CuPy has no public switch."""
    core = getattr(import_module("cupy"), "_core", None)
    if core is None or not hasattr(core, "set_compute_type"):
        yield
        return
    before = core.get_compute_type("float32")
    core.set_compute_type("float32", _CUPY_DEFAULT_COMPUTE_TYPE)
    try:
        yield
    finally:
        core.set_compute_type("float32", before)


_EXACT_TORCH, _EXACT_CUPY = SharedSetting(_exact_torch), SharedSetting(_exact_cupy)
