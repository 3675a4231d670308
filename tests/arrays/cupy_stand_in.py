"""CuPy with two GPUs, played by host arrays that carry a device's number.

It refuses what CuPy refuses: a kernel on an array of another device than the current one (as
without peer access), a NumPy array as an operand, and a silent conversion to NumPy. Views, `get`
and `asarray` work from any device. The real array-api-compat runs on top of it.

It serves the tests of how a device is found and chosen. `tests/real_cupy` computes on CuPy itself.
"""

import sys
import threading
from types import ModuleType, SimpleNamespace

import numpy as np
from scipy import sparse

state = SimpleNamespace(products=set(), broken=None)
_thread = threading.local()


def current():
    return getattr(_thread, "devices", (0,))[-1]


class Device:
    mem_info = (2**30, 2**31)

    def __init__(self, device=None):
        self.id = current() if device is None else int(device)

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return isinstance(other, Device) and other.id == self.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        _thread.devices = (*getattr(_thread, "devices", (0,)), self.id)
        return self

    def __exit__(self, *_):
        _thread.devices = _thread.devices[:-1]


class ndarray:
    __array_ufunc__ = None
    __hash__ = None
    shape = property(lambda self: self.values.shape)
    ndim = property(lambda self: self.values.ndim)
    size = property(lambda self: self.values.size)
    dtype = property(lambda self: self.values.dtype)
    T = property(lambda self: ndarray(self.values.T, self.device))
    mT = property(lambda self: ndarray(self.values.mT, self.device))

    def __init__(self, values, device=None):
        self.values, self.device = np.asarray(values), Device(device)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __len__(self):
        return len(self.values)

    def get(self):
        return self.values.copy()

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if any(isinstance(part, ndarray | np.ndarray | list) for part in parts):
            return ndarray(_operand(self)[_index(parts)])
        return ndarray(self.values[key], self.device)

    def __setitem__(self, key, value):
        _operand(self)[_index(key if isinstance(key, tuple) else (key,))] = _operand(value)


class csr_matrix:
    __module__ = "cupyx.scipy.sparse"
    ndim = 2

    def __init__(self, matrix):
        self._host = sparse.csr_array(matrix)
        self.data, self.shape, self.dtype = ndarray(self._host.data), matrix.shape, matrix.dtype

    def get(self):
        return self._host.copy()

    def __matmul__(self, other):
        _operand(self.data)
        return ndarray(self._host @ _operand(other))


def _index(parts):
    return tuple(_operand(part) if isinstance(part, ndarray) else part for part in parts)


def _operand(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if type(value) in (list, tuple):
        return type(value)(map(_operand, value))
    if not isinstance(value, ndarray):
        return value
    if value.device.id != current():
        raise ValueError(f"The array is on device {value.device.id}, not the current one.")
    return value.values


def _result(value):
    if isinstance(value, tuple | list):
        return tuple(map(_result, value))
    return ndarray(value) if isinstance(value, np.ndarray | np.generic) else value


def _kernel(function):
    def launched(*arguments, **options):
        if state.broken:
            raise RuntimeError(state.broken)
        if "matmul" in function.__name__:
            state.products.add(str(arguments[0].dtype))
        if "device" in options:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument 'device'")
        options = {name: _operand(value) for name, value in options.items()}
        with np.errstate(all="ignore"):
            return _result(function(*map(_operand, arguments), **options))

    return launched


def _view(function):
    def viewed(array, *arguments, **options):
        values = function(array.values, *arguments, **options)
        if not np.may_share_memory(values, array.values):  # so it takes a copy
            _operand(array)
        return ndarray(values, array.device)

    return viewed


def _asarray(data, dtype=None, copy=None):
    if isinstance(data, ndarray) and data.device.id == current() and not copy:
        return data if dtype in (None, data.dtype) else data.astype(dtype)
    return ndarray(np.array(data.values if isinstance(data, ndarray) else data, dtype))


def _astype(array, dtype, copy=True):
    return array if dtype == array.dtype and not copy else _kernel(np.astype)(array, dtype)


def _solve(matrices, columns):
    if matrices.shape[:-2] != columns.shape[:-2]:
        raise ValueError("Batch axes are not broadcast.")
    return _kernel(np.linalg.solve)(matrices, columns)


_BINARY = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor"]
_OTHERS = ["lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert"]
for _name in [*(side + name for side in ("", "r", "i") for name in _BINARY), *_OTHERS]:
    setattr(ndarray, f"__{_name}__", _kernel(getattr(np.ndarray, f"__{_name}__")))
for _name in ("__bool__", "__int__", "__float__", "tolist", "item"):
    setattr(ndarray, _name, lambda self, name=_name: getattr(self.values, name)())
ndarray.sum, ndarray.copy, ndarray.astype = _kernel(np.sum), _kernel(np.copy), _astype


# The names that NumPy has and CuPy 14.3 lacks, as read from CuPy itself.
_ABSENT = {
    "cupy": """
    __array_namespace_info__ asmatrix block bmat busday_count busday_offset busdaycalendar bytes_
    character clongdouble complex256 datetime64 datetime_as_string datetime_data einsum_path
    errstate flexible float128 frompyfunc fromregex geomspace get_include getbufsize geterr
    geterrcall histogram_bin_edges info insert is_busday isnat longdouble matrix matvec memmap
    nanpercentile nanquantile ndenumerate nditer nested_iters object_ polyder polydiv polyint
    recarray record setbufsize seterr seterrcall show_runtime spacing str_ test timedelta64 unstack
    vecdot vecmat void
    """,
    "cupy.linalg": "diagonal matrix_norm multi_dot outer svdvals trace vecdot vector_norm",
}


def _module(name, like=None, **members):
    module = ModuleType(name)
    for key in set(getattr(like, "__all__", ())) - {*_ABSENT.get(name, "").split()}:
        value = getattr(like, key)
        is_function = callable(value) and not isinstance(value, type)
        if is_function or isinstance(value, type | float | None):
            setattr(module, key, _kernel(value) if is_function else value)
    vars(module).update(members)
    return module


_linalg = _module("cupy.linalg", np.linalg, solve=_solve, __builtins__={})
cupy = _module(
    "cupy",
    np,
    **{name: _view(getattr(np, name)) for name in ("reshape", "broadcast_to", "flip")},
    **{name: getattr(np, name) for name in ("isdtype", "result_type", "issubdtype", "can_cast")},
    ndarray=ndarray,
    asarray=_asarray,
    array=_asarray,
    linalg=_linalg,
    fft=_module("cupy.fft", np.fft),
    __version__="14.2.0",
    is_available=lambda: True,
    get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
    cuda=_module(
        "cupy.cuda",
        Device=Device,
        runtime=SimpleNamespace(
            getDeviceCount=lambda: 2,
            getDevice=current,
            getDeviceProperties=lambda number: {"name": b"Stand-in"},
        ),
    ),
)
MODULES = {
    "cupy": cupy,
    "cupy.linalg": cupy.linalg,
    "cupy.fft": cupy.fft,
    "cupy.cuda": cupy.cuda,
    "cupy.cuda.device": _module("cupy.cuda.device", Device=Device),
    "cupyx.scipy.sparse": _module("cupyx.scipy.sparse", csr_matrix=csr_matrix),
}


def remove():
    """Forget the stand-in, and what was imported on top of it."""
    for name in [n for n in sys.modules if n in MODULES or n.startswith("array_api_compat.cupy")]:
        del sys.modules[name]
