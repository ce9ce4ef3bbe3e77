"""The bias correction of the bootstrap-after-bootstrap (Kilian 1998)."""

from operator import attrgetter

import numpy as np

from ..analysis._recursion import lag_matrices, largest_root
from ..var import VAR
from ._resampling import Replication, Resampler, over_replicates


def least_squares_bias(resampler: Resampler, run: Replication) -> np.ndarray:
    """The mean of Π* − Π, (k, m), over a first round of replicates."""
    outcomes = over_replicates(attrgetter("coefs"), resampler, run, "Bias", stream=1)
    return sum(outcomes.results.values()) / len(outcomes.results) - resampler.coefs


def corrected(coefs: np.ndarray, bias: np.ndarray, var: VAR) -> np.ndarray:
    """Π − δ·bias, with δ the first of 1, 0.99, 0.99·0.98, ... that leaves the VAR stable.

    An unstable Π is not corrected.
    """

    def stable(candidate: np.ndarray) -> bool:
        return bool(largest_root(lag_matrices(candidate[:, var._lag_slice])) < 1)

    if stable(coefs):
        for share in np.cumprod(np.arange(100, 0, -1) / 100):
            if stable(coefs - share * bias):
                return coefs - share * bias
    return coefs
