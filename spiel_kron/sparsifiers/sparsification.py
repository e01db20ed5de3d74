"""A = Â + U M⁻¹ Vᵀ, as four SciPy matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spiel_kron.archives import PathLike, open_archive, write_archive
from spiel_kron.errors import InputError

_KIND, _VERSION = "sparsification", 1
_FACTORS = ("a_hat", "u", "m", "v")
_CSR_PARTS = ("data", "indices", "indptr")


@dataclass(frozen=True, eq=False, repr=False)
class Sparsification:
    """`a_hat + u @ inverse(m) @ v.T` is the payoff matrix. `m` is unit lower triangular."""

    a_hat: sparse.csr_array
    u: sparse.csr_array
    m: sparse.csr_array
    v: sparse.csr_array

    def __repr__(self) -> str:
        return f"Sparsification(shape={self.shape}, size={self.size:,})"

    @property
    def shape(self) -> tuple[int, int]:
        return self.a_hat.shape

    @property
    def size(self) -> int:
        """The nonzeros of all four. An identity `m` counts as none."""
        solved = self.m.nnz if self.m.nnz > self.m.shape[0] else 0
        return int(self.a_hat.nnz + self.u.nnz + self.v.nnz + solved)

    def validate(self) -> None:
        """The matrices can be changed in place, so this runs before any kernel reads them."""
        try:
            for name in _FACTORS:
                factor = getattr(self, name)
                if not (sparse.issparse(factor) and factor.format == "csr" and factor.ndim == 2):
                    raise ValueError(f"{name} is not a CSR matrix")
                factor.check_format()
                if factor.dtype != np.float64 or not np.isfinite(factor.data).all():
                    raise ValueError(f"{name} is not finite float64")
            (rows, columns), count = self.shape, self.m.shape[0]
            if (self.u.shape, self.m.shape, self.v.shape) != (
                (rows, count),
                (count, count),
                (columns, count),
            ):
                raise ValueError("the shapes do not fit together")
            if sparse.triu(self.m).nnz != count or (self.m.diagonal() != 1).any():
                raise ValueError("m is not unit lower triangular")
        except ValueError as error:
            raise InputError(f"sparsification: {error}. Build it again with sparsify().") from None

    def save(self, path: PathLike) -> None:
        """Writes one .npz file, atomically."""
        arrays = {
            f"{name}_{part}": getattr(getattr(self, name), part)
            for name in _FACTORS
            for part in (*_CSR_PARTS, "shape")
        }
        write_archive(path, _KIND, _VERSION, arrays.items())

    @classmethod
    def load(cls, path: PathLike) -> "Sparsification":
        with open_archive(path, _KIND, _VERSION) as archive:
            arrays = dict(archive)
        try:
            loaded = cls(
                *(
                    sparse.csr_array(
                        tuple(arrays[f"{name}_{part}"] for part in _CSR_PARTS),
                        tuple(arrays[f"{name}_shape"]),
                    )
                    for name in _FACTORS
                )
            )
            loaded.validate()
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: is damaged ({error}). Save it again.") from None
        return loaded
