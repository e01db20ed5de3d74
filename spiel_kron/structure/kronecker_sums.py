"""Writes out a sum of sparse Kronecker products, with no memory beyond the result."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spiel_kron.kernels.factors import Csr, append_kronecker


class Product(NamedTuple):
    """hands ⊗ skeleton"""

    hands: sparse.sparray
    skeleton: sparse.sparray


def _arrays(matrix: sparse.csr_array) -> Csr:
    return (
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int64),
        matrix.data.astype(np.float64),
    )


def kronecker_sum(
    shape: tuple[int, int], placed: list[tuple[Product, int, int]]
) -> sparse.csr_array:
    """Adds up products, each placed at a row and a column."""
    pairs = [
        (sparse.csr_array(p.hands), sparse.csr_array(p.skeleton), row, column)
        for p, row, column in placed
    ]
    pointers = np.zeros(shape[0] + 1, np.int64)
    for left, right, row, _ in pairs:
        counts = np.outer(np.diff(left.indptr).astype(np.int64), np.diff(right.indptr)).ravel()
        pointers[row + 1 : row + 1 + len(counts)] += counts
    np.cumsum(pointers, out=pointers)
    index_type = np.int32 if max(pointers[-1], *shape) < 2**31 else np.int64
    cursors, indices, values = (
        pointers.copy(),
        np.empty(pointers[-1], index_type),
        np.empty(pointers[-1]),
    )
    for left, right, row, column in pairs:
        append_kronecker(
            _arrays(left), _arrays(right), right.shape[1], column, (cursors[row:], indices, values)
        )
    matrix = sparse.csr_array((values, indices, pointers.astype(index_type)), shape)
    matrix.sum_duplicates()
    return matrix
