"""Apple's MPS, played by CPU tensors that say that they are there.

It refuses what PyTorch refuses on MPS: float64, a mix with CPU tensors that are not single
numbers, sparse CSR, `eigh`, `svd` and `qr`, and a silent conversion to NumPy.
"""

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map

MPS, CPU = torch.device("mps", 0), torch.device("cpu")
_ABSENT = {"linalg_eigh", "linalg_svd", "linalg_qr", "sparse_csr_tensor"}


class Tensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl
    device = MPS


class Mps(TorchFunctionMode):
    """While this is on, `device="mps"` works."""

    def __init__(self):
        super().__init__()
        self.calls = set()

    def __torch_function__(self, function, types, args=(), kwargs=None):
        name, kwargs = function.__name__, dict(kwargs or {})
        if function is torch.device:
            return function(*args, **kwargs)
        goal = kwargs.pop("device", None) or (CPU if name == "cpu" else None)
        if name == "to" and len(args) > 1 and isinstance(args[1], str | torch.device):
            goal, args, kwargs = args[1], (args[0], *args[2:]), kwargs | {"copy": True}
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        from_mps = any(isinstance(tensor, Tensor) for tensor in tensors)
        to_mps = from_mps if goal is None else torch.device(goal).type == "mps"
        if from_mps or to_mps:
            self.calls.add(name)
            _check(name, tensors[: 1 if "etitem" in name else None], kwargs)
        result = function(*args, **kwargs)
        return (
            tree_map(lambda leaf: _placed(leaf, to_mps), result) if from_mps or to_mps else result
        )


def _check(name, tensors, options):
    if name in _ABSENT:
        raise NotImplementedError(f"The operator {name} is not implemented for the MPS device.")
    if name == "__array__" or (name == "numpy" and not options.get("force")):
        raise TypeError("can't convert mps:0 device type tensor to numpy.")
    if len({isinstance(t, Tensor) for t in tensors if t.ndim or isinstance(t, Tensor)}) > 1:
        raise RuntimeError("Expected all tensors to be on the same device.")


def _placed(leaf, on_mps):
    if not isinstance(leaf, torch.Tensor) or isinstance(leaf, Tensor) == on_mps:
        return leaf
    if on_mps and leaf.dtype == torch.float64:
        raise TypeError("Cannot convert a MPS Tensor to float64 dtype.")
    return leaf.as_subclass(Tensor if on_mps else torch.Tensor)
