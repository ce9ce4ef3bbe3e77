"""The statistics behind `Posterior.identification`, as functions of arrays."""

from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import chdtrc, ndtr

from ..normalization import match_columns, take_columns

_LARGEST_SQUARE = 6.25  # capped, so that one outlier is not taken for a change in volatility
_MEMORY = 0.85  # of the weighted average of past squares
_COSINES = 4
_CENTRING_ROUNDS = 4


def tail_p_values(shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Excess kurtosis of `shocks` (n, T, k), and its one-sided p-value under normality; (n, k).

    The test is that of Anscombe and Glynn (1983).
    """
    from scipy.stats import kurtosistest

    squares = (shocks - shocks.mean(axis=1, keepdims=True)) ** 2
    kurtosis = (squares**2).mean(axis=1) / squares.mean(axis=1) ** 2 - 3
    return kurtosis, kurtosistest(shocks, axis=1, alternative="greater").pvalue


def volatility_p_values(shocks: np.ndarray, drivers: np.ndarray | None = None) -> np.ndarray:
    """The p-value (n, k) of a constant variance in `shocks` (n, T, k), whatever their tails.

    Score tests relate the capped squares to their own past, to slow cosines in time, and to any
    `drivers` (n or 1, T, q). Bonferroni's rule joins them.
    """
    T = shocks.shape[1]
    squares = np.minimum(shocks**2 / (shocks**2).mean(axis=1, keepdims=True), _LARGEST_SQUARE)
    squares -= squares.mean(axis=1, keepdims=True)
    squares /= squares.std(axis=1, keepdims=True)
    past = lfilter([0, 1], [1, -_MEMORY], squares, axis=1)
    products = squares * past
    # The larger of the plain and the robust standard error, since the products are skewed.
    variance = np.maximum((past**2).sum(axis=1), (products**2).sum(axis=1))
    tests = [ndtr(-products.sum(axis=1) / np.sqrt(variance))]
    cosines = np.cos(np.pi * np.outer(np.arange(T) + 0.5, np.arange(1, _COSINES + 1)) / T)
    for regressors in [cosines[None]] + ([] if drivers is None else [drivers]):
        basis = np.linalg.qr(regressors - regressors.mean(axis=1, keepdims=True))[0]
        tests.append(chdtrc(basis.shape[2], ((basis.swapaxes(1, 2) @ squares) ** 2).sum(axis=1)))
    return np.minimum(len(tests) * np.min(tests, axis=0), 1)


def centred_rotations(
    B: np.ndarray, groups: np.ndarray, flippable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How each draw of `B` (n, k, k) is turned from the centre of all, and its order (n, k).

    Entry (i, j) of a rotation is the correlation of the draw's shock j with the central shock i.
    The draws are normalized afresh to their centre, so that a poor target does not blur them.
    """
    scaled = B / np.sqrt((B**2).sum(axis=2).mean(axis=0))[:, None]
    root = np.linalg.cholesky((scaled @ scaled.swapaxes(1, 2)).mean(axis=0))
    start = rotations = _nearest_rotation(np.linalg.inv(root) @ scaled)
    for _ in range(_CENTRING_ROUNDS):
        centre = _nearest_rotation(rotations.mean(axis=0))
        order, signs = match_columns(start, centre, groups, flippable)
        rotations = take_columns(start, order, signs)
    return centre.T @ rotations, order


def _nearest_rotation(matrices: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def mixing_angles(rotations: np.ndarray) -> np.ndarray:
    """For each pair of shocks the typical angle, in degrees, by which the draws mix them; (k, k).

    tan² angle_ij = E(G_ij² + G_ji²) / E(G_ii² + G_jj²) over the `rotations` G (n, k, k).
    """
    power = (rotations**2).mean(axis=0)
    own = np.diag(power)
    return np.degrees(np.arctan2(np.sqrt(power + power.T), np.sqrt(np.add.outer(own, own))))


@cache
def chance_angle(size: int) -> float:
    """The mixing angle that normalization alone leaves among `size` uniformly rotated shocks."""
    count = max(40_000 // size**2, 8)
    normal = np.random.default_rng(0).standard_normal((count, size, size))
    rotations = _nearest_rotation(normal)
    rotations = take_columns(rotations, *match_columns(rotations, np.eye(size)))
    own = (np.einsum("nii->ni", rotations) ** 2).mean()
    return float(np.degrees(np.arctan(np.sqrt((1 - own) / (size - 1) / own))))
