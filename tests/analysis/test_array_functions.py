import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from ngsvar.analysis._conditioning import Reservoir, constraint_matrix, log_density
from ngsvar.analysis._responses import frequency_responses, impulse_responses


@given(st.integers(1, 5), st.integers(0, 3), st.integers(0, 6), st.data())
def test_any_selection_equals_powers_of_the_companion_matrix(k, p, horizon, data):
    subset = st.lists(st.integers(0, k - 1), min_size=1, unique=True).map(np.array)
    rows, columns = data.draw(subset), data.draw(subset)
    rng = np.random.default_rng(k + p)
    lags, B = rng.normal(0, 0.4, (2, p, k, k)), rng.normal(size=(2, k, k))
    companion = np.eye(k * (p + 1), k=-k)
    for lag in range(p):
        companion[:k, lag * k : (lag + 1) * k] = lags[1, lag]
    dense = np.array([np.linalg.matrix_power(companion, h)[:k, :k] for h in range(horizon + 1)])
    found = impulse_responses(lags, B[..., columns], horizon, rows)[1]
    assert_allclose(found, (dense @ B[1])[:, rows][..., columns], atol=1e-10)


def test_frequency_responses_are_the_fourier_transform_of_the_impulse_responses():
    rng = np.random.default_rng(0)
    lags, B, rows = rng.normal(0, 0.2, (2, 3, 3)), rng.normal(size=(3, 3)), np.array([2, 0])
    transform = np.fft.fft(impulse_responses(lags, B, 255, rows), axis=0)
    found = frequency_responses(lags, B, 2 * np.pi * np.arange(256) / 256, rows)
    assert_allclose(found, transform, atol=1e-10)


def test_the_density_of_conditions_is_the_multivariate_normal():
    rng = np.random.default_rng(0)
    responses = rng.normal(size=(3, 2, 2))
    R = constraint_matrix(responses, np.array([0, 2]), np.array([1, 0]))
    assert_allclose(R, [[*responses[0, 1], 0, 0, 0, 0], responses[::-1, 0].ravel()])
    d, gaps = rng.gamma(2, size=6), rng.normal(size=2)
    expected = stats.multivariate_normal(cov=R @ np.diag(d) @ R.T).logpdf(gaps)
    assert_allclose(log_density(R, d, gaps) - np.log(2 * np.pi), expected)


def test_resampling_in_batches_follows_the_weights():
    weights = np.array([1.0, 4, 2, 8, 3, 2])
    reservoir, held = Reservoir(40_000, np.random.default_rng(0)), np.zeros(40_000, dtype=int)
    for batch in np.split(np.arange(6), [1, 4]):
        slots, picks = reservoir.offer(np.log(weights[batch]) - 2000)
        held[slots] = batch[picks]
    assert_allclose(np.bincount(held) / 40_000, weights / 20, atol=0.008)
    assert_allclose(reservoir.effective_size, 400 / (weights**2).sum())
