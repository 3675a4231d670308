"""An array library, a device and a floating type as one object; moving data between them."""

import dataclasses
import importlib
import sys
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self, TypeAlias, TypeVar

import array_api_compat as compat
import numpy as np

from .namespaces import namespace

Array: TypeAlias = Any
"""An array of any library that follows the array API standard."""

ON_HOST = MappingProxyType({"host": True})
"""Metadata of a dataclass field that `Backend.adopt` leaves where it is."""

_KEPT_EYE = 64  # identity matrices up to this size are cached: the Newton systems are that small
_Tree = TypeVar("_Tree")


@dataclasses.dataclass(frozen=True)
class Backend:
    """Where arrays live. Only names are held, so that a back end can be pickled."""

    library: str
    device: Any
    precision: str = "float64"
    # Whether any GPU of the library would do as well, so that workers may each take their own.
    is_any_gpu: bool = dataclasses.field(default=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        device = self.device if self.is_mutable else None  # JAX's devices do not pickle
        return Backend, (self.library, device, self.precision, self.is_any_gpu)

    @cached_property
    def xp(self) -> Any:
        """The array API namespace."""
        return namespace(self.library)

    @cached_property
    def place(self) -> Any:
        """The device, in the form that the library's `device=` arguments take."""
        if self.library == "cupy":
            return importlib.import_module("cupy").cuda.Device(self.device)
        return self.device

    @cached_property
    def dtype(self) -> Any:
        """The floating type."""
        return getattr(self.xp, self.precision)

    @cached_property
    def index_dtype(self) -> Any:
        """The integer type that `take` needs."""
        return self.arange(0).dtype

    @cached_property
    def eps(self) -> float:
        """The spacing of the floating type at 1."""
        return float(np.finfo(self.precision).eps)

    @cached_property
    def tie(self) -> float:
        """The relative difference below which two computed values count as equal."""
        return float(self.eps**0.75)

    @cached_property
    def zero(self) -> Array:
        """0 as an array, since `where` gives Python numbers a type that varies by library."""
        return self.full((), 0.0)

    @cached_property
    def one(self) -> Array:
        """1 as an array."""
        return self.full((), 1.0)

    @cached_property
    def tiny(self) -> Array:
        """A positive number that is safe to square and to divide by."""
        return self.full((), float(np.finfo(self.precision).tiny) ** 0.5)

    @cached_property
    def _made(self) -> dict[Any, Array]:
        return {}

    @property
    def itemsize(self) -> int:
        """Bytes in one floating value."""
        return np.dtype(self.precision).itemsize

    @property
    def is_host(self) -> bool:
        """Whether arrays are NumPy's, so that reading a value waits for nothing."""
        return self.library == "numpy"

    @property
    def is_gpu(self) -> bool:
        """Whether the device is a GPU."""
        return self.library == "cupy" or (
            self.library == "torch" and self.device.type in ("cuda", "mps")
        )

    @property
    def is_mps(self) -> bool:
        """Whether the device is Apple's, which lacks float64, factorisations and CSR."""
        return self.library == "torch" and self.device.type == "mps"

    @cached_property
    def is_mutable(self) -> bool:
        """Whether arrays can be written to, as JAX's cannot."""
        if self.library in ("numpy", "cupy", "torch"):
            return True
        try:
            self.xp.asarray([0], device=self.place)[0] = 1
        except (TypeError, ValueError, NotImplementedError):
            return False
        return True

    @property
    def has_float64(self) -> bool:
        """Whether the device computes in double precision."""
        if self.library in ("numpy", "cupy", "torch"):
            return not self.is_mps
        return "float64" in self.xp.__array_namespace_info__().dtypes(device=self.device)

    def with_precision(self, precision: str) -> Self:
        """Return this back end in `precision`, or in float32 if the device has no other."""
        return dataclasses.replace(self, precision=precision if self.has_float64 else "float32")

    def full(self, shape: tuple[int, ...], value: float) -> Array:
        """Return a floating array filled with `value`."""
        return self.xp.full(shape, value, dtype=self.dtype, device=self.place)

    def constant(self, value: float) -> Array:
        """Return a number as an array, which is made once and must not be changed."""
        if value not in self._made:
            self._made[value] = self.full((), value)
        return self._made[value]

    def eye(self, size: int) -> Array:
        """Return an identity matrix; a small one is made once and must not be changed."""
        matrix = self._made.get(("eye", size))
        if matrix is None:
            matrix = self.xp.eye(size, dtype=self.dtype, device=self.place)
            if size <= _KEPT_EYE:
                self._made["eye", size] = matrix
        return matrix

    def arange(self, size: int) -> Array:
        """Return the integers from 0 to `size` - 1."""
        return self.xp.arange(size, device=self.place)

    def move(self, array: Any) -> Array:
        """Return `array` in this library and on this device, in the type it has."""
        if is_array(array) and _library_of(array) == self.library:
            if _device_of(array) == self.device:
                return array
            if not self.has_float64 and kind_of(array) == "f":  # the move itself would be refused
                array = self.xp.astype(array, self.dtype, copy=False)
            return compat.to_device(array, self.place)
        host = to_host(array)
        if self.is_host:
            return host
        if host.dtype.kind == "f":
            host = host.astype(self.precision, copy=False)
        # PyTorch refuses negative strides and warns of read-only memory.
        return self.xp.asarray(np.require(host, requirements=["C", "W"]), device=self.place)

    def floats(self, array: Any, *, track: bool = False) -> Array:
        """Return `array` here in the floating type; `track` keeps its autograd graph."""
        if compat.is_torch_array(array) and not track:
            array = array.detach()
        return self.xp.astype(self.move(array), self.dtype, copy=False)

    def indices(self, array: Any) -> Array:
        """Return whole numbers here, in the type that `take` needs."""
        return self.xp.astype(self.move(array), self.index_dtype, copy=False)

    def adopt(self, tree: _Tree) -> _Tree:
        """Return a copy of nested dataclasses and tuples whose arrays all live here."""
        node: Any = tree
        if isinstance(node, Backend):
            node = self
        elif is_array(node):
            node = self.floats(node) if kind_of(node) == "f" else self.move(node)
        elif hasattr(node, "moved_to"):
            node = node.moved_to(self)
        elif type(node) is tuple:
            node = tuple(self.adopt(item) for item in node)
        elif dataclasses.is_dataclass(node) and not isinstance(node, type):
            names = [f.name for f in dataclasses.fields(node) if not f.metadata.get("host")]
            node = dataclasses.replace(node, **{n: self.adopt(getattr(node, n)) for n in names})
        moved: _Tree = node
        return moved


HOST = Backend("numpy", "cpu")


def is_array(value: Any) -> bool:
    """Say whether `value` is an array to compute on: no NumPy scalar, and no lazy one of Dask."""
    if isinstance(value, np.ndarray | np.generic):
        return isinstance(value, np.ndarray)
    return bool(compat.is_array_api_obj(value)) and not compat.is_dask_array(value)


def kind_of(array: Array) -> str:
    """Return NumPy's letter for the kind of an array's type: b, i, u, f, c or another."""
    if isinstance(array.dtype, np.dtype):
        return "f" if "bfloat" in array.dtype.name else str(array.dtype.kind)
    xp = compat.array_namespace(array)
    kinds = {"real floating": "f", "signed integer": "i", "unsigned integer": "u", "bool": "b"}
    return next((letter for kind, letter in kinds.items() if xp.isdtype(array.dtype, kind)), "c")


def backend_of(data: Any) -> Backend:
    """Return the back end of an array or sparse matrix; that of anything else is the host.

    Half precision is raised to float32, and types that are not floating to float64.
    """
    module = type(data).__module__
    if module.startswith("cupyx"):
        return backend_of(data.data)
    if module.startswith("scipy.sparse"):
        return backend_of(np.empty(0, data.dtype))
    if not is_array(data):
        return HOST
    backend = Backend(_library_of(data), _device_of(data))
    single = kind_of(data) == "f" and backend.xp.finfo(data.dtype).bits <= 32
    return backend.with_precision("float32" if single else "float64")


def to_host(array: Any) -> np.ndarray:
    """Return any array as a NumPy array, without a copy where it is one."""
    if isinstance(array, np.ndarray) or not is_array(array):
        return np.asarray(array)
    if compat.is_torch_array(array):
        tensor = array.float() if "bfloat" in str(array.dtype) else array
        return np.asarray(tensor.numpy(force=True))
    if compat.is_cupy_array(array):
        return np.asarray(array.get())
    try:
        return np.from_dlpack(array)
    except (BufferError, RuntimeError):  # on a GPU, or in a type that NumPy lacks
        return np.asarray(array)


def _library_of(array: Array) -> str:
    if isinstance(array, np.ndarray):
        return "numpy"
    return str(compat.array_namespace(array).__name__).removeprefix("array_api_compat.")


def _device_of(array: Array) -> Any:
    device: Any = compat.device(array)
    return device.id if compat.is_cupy_array(array) else device


def with_full_support(array: Array) -> Array:
    """Return labels in a type for which their library has every operation."""
    if compat.is_torch_array(array):  # which can hardly do more than store wide unsigned types
        return array.long() if kind_of(array) == "u" and array.itemsize > 1 else array
    return array


def is_dask_array(data: Any) -> bool:
    """Say whether `data` is an array of Dask, without importing Dask."""
    return bool(compat.is_dask_array(data))


def is_loader(data: Any) -> bool:
    """Say whether `data` is a `DataLoader` of PyTorch, which can only be if that is imported."""
    module = sys.modules.get("torch.utils.data")
    return module is not None and isinstance(data, module.DataLoader)
