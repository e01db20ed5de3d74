"""The passes of conjugate gradients over whole vectors, fused so that each is read once."""

import functools
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.runtime.compiling import kernel

_vectorised = functools.partial(kernel, fastmath={"reassoc", "contract"})


class State(NamedTuple):
    """The vectors of a solve, or one player's part of each."""

    solution: np.ndarray
    residual: np.ndarray
    smoothed_solution: np.ndarray
    smoothed_residual: np.ndarray
    direction: np.ndarray
    weights: np.ndarray  # of each squared error


class Sums(NamedTuple):
    """Products of the residual r and the smoothed residual s. All but the first are weighted."""

    plain: float  # r·r
    smoothed: float  # s·s
    across: float  # s·(s − r)
    apart: float  # (s − r)·(s − r)


@_vectorised
def move(state: State, blend: float, length: float, product: np.ndarray) -> Sums:
    """Blends a share of the solution into the smoothed one, and then steps along the direction."""
    solution, residual, smoothed_solution, smoothed_residual, direction, weights = state
    plain = smoothed = across = apart = 0.0
    for k in range(len(solution)):
        smoothed_solution[k] += blend * (solution[k] - smoothed_solution[k])
        solution[k] += length * direction[k]
        s = smoothed_residual[k] + blend * (residual[k] - smoothed_residual[k])
        r = residual[k] - length * product[k]
        smoothed_residual[k] = s
        residual[k] = r
        plain += r * r
        smoothed += weights[k] * s * s
        across += weights[k] * s * (s - r)
        apart += weights[k] * (s - r) * (s - r)
    return Sums(plain, smoothed, across, apart)


@_vectorised
def turn(state: State, kept: float, sign: float) -> None:
    """Sets the direction to `kept` times itself, plus `sign` times the residual."""
    direction = state.direction
    residual = state.residual
    for k in range(len(direction)):
        direction[k] = kept * direction[k] + sign * residual[k]


@_vectorised
def finish(sign: float, direction: np.ndarray, coupled: np.ndarray) -> float:
    """Sets `coupled` to sign × (direction − coupled). Returns its product with the direction."""
    total = 0.0
    for k in range(len(direction)):
        coupled[k] = sign * (direction[k] - coupled[k])
        total += direction[k] * coupled[k]
    return total
