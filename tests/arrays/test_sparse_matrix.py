import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from gsgsvd._arrays import HOST, SparseMatrix, backend_of
from gsgsvd._arrays import sparse as sparse_matrix


@pytest.fixture(params=[(130, 60), (60, 130)], ids=["tall", "wide"])
def table(request, monkeypatch):
    monkeypatch.setattr(sparse_matrix, "_BAND_ENTRIES", 100)
    values = np.random.default_rng(0).poisson(0.3, request.param)
    return values * (np.arange(len(values)) % 50 > 9)[:, None]


@pytest.mark.parametrize("n_vectors", [1, 3, 7])
def test_both_products_equal_the_dense_ones(target, table, n_vectors):
    left, right = (np.random.default_rng(1).normal(size=(n_vectors, n)) for n in table.shape)
    matrix = SparseMatrix(sparse.csr_array(table), backend_of(target.array(left)))
    target.check(matrix.times(target.array(right)), right @ table.T)
    target.check(matrix.transposed_times(target.array(left)), left @ table)


def test_threads_change_no_bit_and_leave_blas_as_it_was(table):
    left, right = (np.random.default_rng(1).normal(size=(2, n)) for n in table.shape)

    def products(_):
        matrix = SparseMatrix(sparse.csr_array(table), HOST)
        with matrix.at_work():
            return np.hstack([matrix.times(right), matrix.transposed_times(left)])

    with threadpool_limits(1):
        alone = products(0)
    with threadpool_limits(3), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        assert SparseMatrix(sparse.csr_array(table), HOST)._n_threads > 1
        assert all((found == alone).all() for found in pool.map(products, range(20)))
        assert threadpool_info() == before


def test_a_filter_that_another_thread_adds_during_an_upload_stays(monkeypatch):
    make, before = torch.sparse_csr_tensor, list(warnings.filters)

    def interrupted(*arguments, **options):
        warnings.filterwarnings("ignore", "another thread's")
        return make(*arguments, **options)

    monkeypatch.setattr(torch, "sparse_csr_tensor", interrupted)
    SparseMatrix(sparse.eye_array(2, format="csr"), backend_of(torch.ones(1))).times(torch.eye(2))
    assert warnings.filters[0][1].pattern == "another thread's"
    assert warnings.filters[1:] == before


def test_pytorchs_warning_on_its_first_sparse_tensor_is_not_shown():
    code = (
        "import torch, scipy.sparse as s; from gsgsvd._arrays import SparseMatrix, backend_of; "
        "eye = torch.eye(2); SparseMatrix(s.csr_array(eye), backend_of(eye)).times(eye)"
    )
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", code], check=True)
