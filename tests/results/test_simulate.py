import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from structural_examples import example_result, example_var, run_forward

import ngsvar

LAWS = {
    "student_t": stats.t(5, scale=np.sqrt(3 / 5)),
    "laplace": stats.laplace(scale=np.sqrt(0.5)),
    "gaussian": stats.norm(),
    "chi_square": stats.chi2(5, loc=-5 / np.sqrt(10), scale=1 / np.sqrt(10)),
}


@pytest.mark.parametrize("law", LAWS)
def test_shocks_have_the_named_law_with_unit_variance(law):
    B = np.array([[1, 2], [-1, 3]])
    shocks = np.linalg.solve(B, ngsvar.simulate(B, shocks=law, nobs=20_000).T)
    assert_allclose(LAWS[law].stats(), [0, 1], atol=1e-12)
    assert stats.kstest(shocks.ravel(), LAWS[law].cdf).pvalue > 0.01


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_fitted_shocks_give_back_the_data(trend):
    result = example_result(example_var(trend=trend, exog=True))
    data = ngsvar.simulate(result, draw=4, shocks=result.structural_shocks()[1, 1])
    pd.testing.assert_frame_equal(data, result.var.data, atol=1e-10)


def test_given_shocks_follow_the_equation_with_the_trend_of_the_var():
    var, rng = example_var(trend="ct", exog=True), np.random.default_rng(0)
    shocks, oil, B = rng.normal(size=(15, 3)), rng.normal(size=10), rng.normal(size=(3, 3))
    data = ngsvar.simulate(B, var.coefs, trend="ct", exog=oil, shocks=shocks, burn=5).values
    assert_allclose(data[2:], run_forward(var, var.coefs, shocks[7:] @ B.T, data[:2], oil[2:]))


def test_lag_matrices_a_callable_and_names():
    B = pd.DataFrame(np.eye(2), index=["a", "b"])
    lags = [[[0.5, 0.1], [0, 0]], [[0, 0], [0.25, 0]]]
    data = ngsvar.simulate(B, lags, shocks=lambda rng, shape: np.ones(shape), nobs=3)
    assert list(data) == ["a", "b"]
    assert_allclose(data.iloc[0], np.linalg.solve(np.eye(2) - np.sum(lags, axis=0), [1, 1]))


def test_a_result_supplies_its_tails_and_dates():
    result = example_result(example_var(lags=0, trend="n"), (), noise=0, nu=("shock", [4.0] * 3))
    data = ngsvar.simulate(result, nobs=5000)
    assert data.index[-1] == pd.Period("1990Q1") + 4999
    law = stats.t(4, scale=result.B.values[0, 0] / np.sqrt(2))
    assert stats.kstest(data["y1"], law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"B": np.ones((2, 3))}, "square"),
        ({"coefs": np.eye(2)}, "trend='n'"),
        ({"nu": 2}, "above 2"),
        ({"shocks": "cauchy"}, "'laplace'"),
        ({"shocks": np.ones((5, 3))}, r"need \(5, 2\)"),
        ({"coefs": [[np.nan] * 3] * 2}, "missing"),
        ({"B": example_result(), "draw": 6}, "below 6"),
        ({"B": example_result(), "draw": (0, 3)}, r"below \(2, 3\)"),
        ({"shocks": ngsvar.StudentT()}, "StudentT is a prior"),
        ({"B": example_result(example_var(exog=True)), "nobs": 99}, "all 99 rows"),
    ],
)
def test_bad_models(options, message):
    with pytest.raises(ngsvar.InputError, match=message):
        ngsvar.simulate(**{"B": np.eye(2), **options})


def test_a_sample_is_chosen_by_its_chain_and_draw():
    result = example_result()
    assert ngsvar.simulate(result, draw=(1, 1)).equals(ngsvar.simulate(result, draw=4))
