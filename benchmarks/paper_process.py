"""The data-generating process in section 3 of Kocięcki, Matthes and Piffer (2025).

A bivariate VAR(6) without intercept whose responses up to horizon 6 are the Gaussian basis
functions of their equation 25, ψ_h = a exp(−((h − b)² − b²) / c²).
"""

import numpy as np
import pandas as pd

import ngsvar

LAGS, NOBS, TRAINING, BURN, DEGREES_OF_FREEDOM = 6, 200, 50, 100, 6
VARIABLES = ["output", "prices"]

# Rows are variables; columns are the demand and the supply shock.
B = np.array([[0.6, 0.4], [0.7, -0.7]])
_PEAKS = np.array([[0, 4], [0, 5]])
# The paper fixes c by the size of each response, relative to impact, at one horizon.
_HORIZONS = np.array([[5, 4], [3, 5]])
_RATIOS = np.array([[0.5, 1.5], [0.5, 2.0]])


def true_responses() -> np.ndarray:
    """ψ at horizons 0 to 6, (horizon, variable, shock)."""
    horizons = np.arange(LAGS + 1)[:, None, None]
    squared_widths = (_PEAKS**2 - (_HORIZONS - _PEAKS) ** 2) / np.log(_RATIOS)
    return B * np.exp((_PEAKS**2 - (horizons - _PEAKS) ** 2) / squared_widths)


def lag_matrices() -> np.ndarray:
    """The Π_l, (lag, variable, variable), that solve ψ_h = Σ_l Π_l ψ_(h−l) for h = 1, ..., 6."""
    responses, matrices = true_responses(), []
    for h in range(1, LAGS + 1):
        explained = sum(matrix @ responses[h - 1 - n] for n, matrix in enumerate(matrices))
        matrices.append((responses[h] - explained) @ np.linalg.inv(B))
    return np.array(matrices)


def _simulated(seed: int, distribution: str) -> pd.DataFrame:
    return ngsvar.simulate(
        pd.DataFrame(B, VARIABLES),
        lag_matrices(),
        nobs=TRAINING + NOBS,
        burn=BURN,
        shocks="student_t" if distribution == "t" else distribution,
        nu=DEGREES_OF_FREEDOM,
        seed=seed,
    )


def paper_var(seed: int, distribution: str = "t") -> ngsvar.VAR:
    """One data set with T = 200 residuals; the end of the training sample supplies its lags.

    `distribution` is "t" (6 degrees of freedom), "laplace" or "gaussian".
    """
    return ngsvar.VAR(_simulated(seed, distribution).iloc[TRAINING - LAGS :], LAGS, trend="n")


def paper_prior(seed: int, distribution: str = "t") -> ngsvar.Minnesota:
    """A Minnesota prior centred at zero and scaled on the 50 observations before the data set."""
    return ngsvar.Minnesota(own_lag=0, training=_simulated(seed, distribution).iloc[:TRAINING])
