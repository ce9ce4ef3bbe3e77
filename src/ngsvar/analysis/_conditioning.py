"""Future shocks given that some future values are known.

The c known values differ from the shock-free forecast by r = R ε, where ε stacks the shocks of
all n steps. Given their variances D the shocks are Gaussian, so r ~ N(0, R D R′).
"""

import numpy as np


def constraint_matrix(responses: np.ndarray, steps: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """R (..., c, n·k) from responses (..., n, r, k), for values at `steps` and `rows` (c,)."""
    *leading, n, _, k = responses.shape
    elapsed = steps[:, None] - np.arange(n)
    blocks = responses[..., np.maximum(elapsed, 0), rows[:, None], :] * (elapsed >= 0)[..., None]
    return blocks.reshape(*leading, len(steps), n * k)


def log_density(R: np.ndarray, variances: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """log N(r; 0, R D R′) up to a constant, for `variances` (..., n·k) and `gaps` r (..., c)."""
    factor = np.linalg.cholesky((R * variances[..., None, :]) @ R.swapaxes(-1, -2))
    whitened = np.linalg.solve(factor, gaps[..., None])[..., 0]
    log_scales = np.log(np.diagonal(factor, axis1=-2, axis2=-1))
    return -(log_scales + whitened**2 / 2).sum(axis=-1)


def conditioned_shocks(
    R: np.ndarray, variances: np.ndarray, gaps: np.ndarray, shocks: np.ndarray
) -> np.ndarray:
    """ε + D R′ (R D R′)⁻¹ (r − R ε), which turns a draw of N(0, D) into one given R ε = r."""
    spread = (R * variances[..., None, :]).swapaxes(-1, -2)
    misses = gaps[..., None] - R @ shocks[..., None]
    return shocks + (spread @ np.linalg.solve(R @ spread, misses))[..., 0]


class Reservoir:
    """Draws, with replacement and in proportion to weights, from candidates that come in batches.

    A slot takes a candidate from a new batch with probability equal to that batch's share of all
    the weight so far, so no batch needs to be kept.
    """

    def __init__(self, slots: int, rng: np.random.Generator) -> None:
        self.slots, self.rng = slots, rng
        self.log_total = self.log_squares = -np.inf

    def offer(self, log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slots that change, and the candidates of this batch that they take."""
        log_batch = np.logaddexp.reduce(log_weights)
        self.log_total = np.logaddexp(self.log_total, log_batch)
        self.log_squares = np.logaddexp(self.log_squares, np.logaddexp.reduce(2 * log_weights))
        changed = np.flatnonzero(self.rng.random(self.slots) < np.exp(log_batch - self.log_total))
        weights = np.exp(log_weights - log_weights.max())
        return changed, self.rng.choice(len(weights), len(changed), p=weights / weights.sum())

    @property
    def effective_size(self) -> float:
        """(Σ w)² / Σ w² over all the candidates so far."""
        return float(np.exp(2 * self.log_total - self.log_squares))
