"""Finding a device by name, and what its memory allows."""

import contextlib
import importlib
import re
from typing import Any

from .backend import Backend


def choose_backend(home: Backend, device: Any) -> Backend:
    """Return the back end on which to compute, for data that live on `home`.

    `device` is None for where the data are, "auto" for a GPU if there is one, or a name.
    """
    if device is None or device == home.place:
        return home
    name = str(device)
    if name == "auto":
        return home if _is_gpu(home) else _find("cuda", home) or _find("mps", home) or home
    if not re.fullmatch(r"cpu|(cuda|mps)(:\d+)?", name):
        raise ValueError(
            f"device={device!r} is not known; use None, 'auto', 'cpu', 'cuda', 'cuda:N' or 'mps'."
        )
    found = _find(name, home)
    if found is None:
        raise ValueError(
            f"device={device!r} is not available: neither CuPy nor PyTorch finds it here. Use "
            'device="auto" to fall back to the CPU, or install a GPU library, for example with: '
            'pip install "gsgsvd[cuda12]"'
        )
    return found


def free_memory(backend: Backend) -> int | None:
    """Return the bytes that a GPU can still allocate, or None on any other device."""
    if not _is_gpu(backend):
        return None
    library = importlib.import_module(backend.library)
    # Both libraries hold freed blocks for reuse, which the driver counts as taken.
    if backend.library == "cupy":
        with backend.place:
            return int(backend.place.mem_info[0] + library.get_default_memory_pool().free_bytes())
    if backend.device.type == "mps":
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


def made_current(backend: Backend) -> contextlib.AbstractContextManager[Any]:
    """Return a context for computing on `backend`: CuPy launches on its current device only."""
    if backend.library == "cupy":
        context: contextlib.AbstractContextManager[Any] = backend.place
        return context
    return contextlib.nullcontext()


def _is_gpu(backend: Backend) -> bool:
    if backend.library == "torch":
        return backend.device.type in ("cuda", "mps")
    return backend.library == "cupy"


def _find(name: str, home: Backend) -> Backend | None:
    """Return the named device in the data's own library if it can serve, else in another."""
    kind, _, number = name.partition(":")
    if kind == "cpu" and home.library != "torch":
        return Backend("numpy", "cpu", home.precision)
    libraries = ["cupy", "torch"] if kind == "cuda" and home.library != "torch" else ["torch"]
    for library in libraries:
        try:
            module = importlib.import_module(library)
        except ImportError:
            continue
        look = _cupy_device if library == "cupy" else _torch_device
        device = look(module, kind, int(number) if number else None)
        if device is not None:
            return Backend(library, device).with_precision(home.precision)
    return None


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
