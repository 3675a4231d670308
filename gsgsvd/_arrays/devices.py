"""Finding a device by name, computing on it in its full precision, and what its memory allows."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from itertools import count, takewhile
from textwrap import shorten
from typing import Any

from .._messages import option
from .backend import HOST, Backend, to_host
from .linalg import eigh
from .threads import SharedSetting

# Below this, one iteration takes NumPy less time than a GPU takes to launch its operations.
_GPU_WORK = 5e6


def choose_backend(home: Backend, device: Any, work: float = math.inf) -> Backend:
    """Return the back end on which to compute, for data that live on `home`.

    `device` is None for where the data are, a name, or "auto" for a GPU if one works and would
    pay. `work` is the table's entries, times the fits that run together.
    """
    backend = _asked_for(home, device, work)
    if not backend.is_mutable:  # eager JAX would spend its time compiling each new shape
        return HOST.with_precision(home.precision if home.has_float64 else "float64")
    if backend != home and str(device) in ("auto", "cuda"):
        backend = replace(backend, is_any_gpu=True)
    return exact_backend(backend)


def exact_backend(backend: Backend) -> Backend:
    """Return the back end on which products are as exact as this one's type promises."""
    # CUPY_TF32 rounds float32 products to three digits, and has no public switch. It leaves float64
    # alone, and results go back to the data's own type.
    if backend.library == "cupy" and os.environ.get("CUPY_TF32", "0") not in ("", "0"):
        return backend.with_precision("float64")
    return backend


def _asked_for(home: Backend, device: Any, work: float) -> Backend:
    if device is None or device == home.place:
        return home
    name = str(device)
    if type(device).__module__.startswith("cupy"):  # a `cupy.cuda.Device`
        name = f"cuda:{device.id}"
    if name == "auto":
        if work < _GPU_WORK:
            return HOST.with_precision(home.precision) if home.is_gpu else home
        return home if home.is_gpu else _find("cuda", home)[0] or _find("mps", home)[0] or home
    if not re.fullmatch(r"cpu|(cuda|mps)(:\d+)?", name):
        raise ValueError(
            f"{option('device', device)} is not known; use auto, cpu, cuda, cuda:N or mps."
        )
    found, reasons = _find(name, home)
    if found is None:
        raise ValueError(
            f"{option('device', device)} is not available: {'; '.join(reasons)}. Use "
            f"{option('device', 'auto')} to fall back to the CPU, or install a GPU library, for "
            'example with: pip install "gsgsvd[cuda12]"'
        )
    return found


def for_worker(backend: Backend, turn: int, n_workers: int) -> tuple[Backend, int]:
    """Return, in a worker, the device for its `turn`-th task, and how many workers share that.

    Unless a certain GPU was asked for, the tasks go round all that the worker sees.
    """
    if not backend.is_any_gpu or not backend.is_gpu or backend.is_mps:
        return backend, n_workers
    library, look = import_module(backend.library), _LIBRARIES[backend.library][1]
    devices = list(takewhile(lambda d: d is not None, (look(library, "cuda", n) for n in count())))
    if not devices:
        raise RuntimeError("A worker sees no GPU; start the workers where there is one.")
    return replace(backend, device=devices[turn % len(devices)]), -(-n_workers // len(devices))


def backend_to_check(device: str | None) -> tuple[Backend, list[str]]:
    """Return what `gsgsvd check` compares with NumPy, and why no GPU if it is none.

    That is the named device, or else any GPU. On the CPU it is PyTorch, where that is installed.
    """
    if device not in (None, "auto", "cpu"):
        return choose_backend(HOST, device), []
    reasons = []
    for name in () if device == "cpu" else ("cuda", "mps"):
        found, failures = _find(name, HOST)
        if found is not None:
            return found, []
        reasons.append(f"{name}: {'; '.join(failures)}")
    return _find("cpu", Backend("torch", None))[0] or HOST, reasons


def described(backend: Backend) -> str:
    """Return a back end in words: its library and version, its device and its floating type."""
    library = import_module(backend.library)
    device = "the CPU"
    if backend.library == "cupy":
        model = library.cuda.runtime.getDeviceProperties(backend.device)["name"].decode()
        device = f"cuda:{backend.device} ({model})"
    elif backend.is_gpu:
        model = "Apple" if backend.is_mps else library.cuda.get_device_name(backend.device)
        device = f"{backend.device} ({model})"
    title = "NumPy" if backend.is_host else _LIBRARIES[backend.library][0]
    return f"{title} {library.__version__} on {device}, in {backend.precision}"


def free_memory(backend: Backend) -> int | None:
    """Return the bytes that a GPU can still allocate, or None on any other device."""
    if not backend.is_gpu:
        return None
    library = import_module(backend.library)
    # Both libraries hold freed blocks for reuse, which the driver counts as taken.
    if backend.library == "cupy":
        with backend.place:
            pool = library.get_default_memory_pool()
            free = backend.place.mem_info[0] + pool.free_bytes()
            limit = pool.get_limit() if hasattr(pool, "get_limit") else 0
            return int(min(free, limit - pool.used_bytes()) if limit else free)
    if backend.is_mps:
        return int(library.mps.recommended_max_memory() - library.mps.current_allocated_memory())
    cuda, device = library.cuda, backend.device
    held = cuda.memory_reserved(device) - cuda.memory_allocated(device)
    return int(cuda.mem_get_info(device)[0] + held)


def is_out_of_memory(error: BaseException) -> bool:
    """Say whether `error` is some library's way of running out of memory."""
    if isinstance(error, MemoryError):  # CuPy's error is one too
        return True
    phrases = ("out of memory", "can't allocate memory")
    return isinstance(error, RuntimeError) and any(p in str(error).lower() for p in phrases)


def _find(name: str, home: Backend) -> tuple[Backend | None, list[str]]:
    """Return the named device, in the data's own library if that serves; and why others do not."""
    kind, _, number = name.partition(":")
    if kind == "cpu" and home.library != "torch":
        return HOST.with_precision(home.precision), []
    libraries = ["cupy", "torch"] if kind == "cuda" else ["torch"]
    reasons: list[str] = []
    for library in sorted(libraries, key=lambda library: library != home.library):
        title, look = _LIBRARIES[library]
        try:
            device = look(import_module(library), kind, int(number) if number else None)
            if device is not None:
                return _tried(Backend(library, device).with_precision(home.precision)), reasons
            reasons.append(f"{title} finds no such device")
        except Exception as error:  # a missing driver, compiler or library each has its own kind
            absent = isinstance(error, ModuleNotFoundError) and error.name == library
            cause = f"fails ({type(error).__name__}: {shorten(str(error), 200)})"
            reasons.append(f"{title} {'is not installed' if absent else cause}")
    return None, reasons


def _tried(backend: Backend) -> Backend:
    """Run a kernel, a product and a factorisation: finding a device takes only its driver."""
    with made_current(backend):
        matrix = backend.eye(2) + backend.one
        to_host(eigh(backend, matrix @ matrix)[0])
    return backend


def _cupy_device(cupy: Any, kind: str, number: int | None) -> int | None:
    if not cupy.is_available() or (number or 0) >= cupy.cuda.runtime.getDeviceCount():
        return None
    return cupy.cuda.runtime.getDevice() if number is None else number


def _torch_device(torch: Any, kind: str, number: int | None) -> Any:
    if kind == "cpu":
        return torch.device("cpu")
    if kind == "mps":
        return torch.device("mps", 0) if torch.backends.mps.is_available() and not number else None
    if not torch.cuda.is_available() or (number or 0) >= torch.cuda.device_count():
        return None
    return torch.device("cuda", torch.cuda.current_device() if number is None else number)


_LIBRARIES = {"cupy": ("CuPy", _cupy_device), "torch": ("PyTorch", _torch_device)}


@contextmanager
def made_current(backend: Backend) -> Iterator[None]:
    """Make a device current, and keep the caller's autocast and TF32 away from our products.

    The device and autocast belong to the thread. PyTorch's TF32 is a setting of the process, so it
    stays off until the last thread has left. For CuPy's, see `choose_backend`.
    """
    with ExitStack() as stack:
        if backend.library == "cupy":  # which launches on its current device only
            stack.enter_context(backend.place)

        elif backend.library == "torch":
            torch = import_module("torch")
            for kind in {"cpu", backend.device.type}:
                if torch.amp.is_autocast_available(kind) and torch.is_autocast_enabled(kind):
                    stack.enter_context(torch.autocast(kind, enabled=False))
            stack.enter_context(_EXACT_TORCH)
            if backend.is_mps:
                stack.enter_context(import_module(".torch_operations", __package__).ShortProducts())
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


_EXACT_TORCH = SharedSetting(_exact_torch)
