"""The back end under test."""

import importlib
import warnings
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """An array library and a device."""

    library: str = "numpy"
    device: str = "cpu"

    def __str__(self):
        name = {"numpy": "NumPy", "torch": "PyTorch", "cupy": "CuPy"}[self.library]
        return f"{name}, {self.device}" if self.library == "torch" else name

    def __call__(self, array):
        """Return a NumPy array on this back end."""
        module = importlib.import_module(self.library)
        if self.library != "torch":
            return module.asarray(array)
        single = self.device == "mps" and array.dtype.kind == "f"
        return module.asarray(array.astype("float32") if single else array, device=self.device)

    def sparse(self, matrix):
        """Return a SciPy CSR array on this back end."""
        if self.library == "cupy":
            return importlib.import_module("cupyx.scipy.sparse").csr_matrix(matrix)
        if self.library == "numpy":
            return matrix
        parts = (self(part) for part in (matrix.indptr, matrix.indices, matrix.data))
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module("torch").sparse_csr_tensor(*parts, matrix.shape)
