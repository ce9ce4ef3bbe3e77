import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from structural_examples import example_result, example_var

import ngsvar
from ngsvar import IdentificationWarning, InputError

MOVES = st.tuples(st.permutations(range(3)), st.lists(st.integers(0, 2), unique=True))


@given(st.lists(MOVES, min_size=1, max_size=3))
def test_relabellings_compose(moves):
    errors = 1 + np.arange(9.0).reshape(3, 3)
    original = example_result(nu=("shock", [3, 4, 5]), B_se=(("variable", "shock"), errors))
    result, expected = original, original.B.values.copy()
    for order, flip in moves:
        result = result.relabel(order=order, flip=flip)
        expected[..., flip] *= -1
        expected = expected[..., order]
    order, signs = result._settings["relabelling"].values()
    assert_array_equal(result.B, expected)
    assert_array_equal(result.B, original.B.values[..., order] * signs)
    assert_array_equal(result._dataset["B_se"], errors[:, order])
    assert_array_equal(result._dataset["nu"], np.add(order, 3))
    assert result.shock_names == [f"shock{j + 1}" for j in order]


def test_names_reach_every_table():
    result = example_result().relabel({"shock3": "policy"}, order="shock3")
    assert result.shock_names == ["policy", "shock1", "shock2"]
    assert ngsvar.tidy(result.fevd(2))["shock"][0] == "policy"
    assert result.historical_decomposition()["component"][0] == "policy"
    assert result.residual_checks(of="shocks").index[0] == "policy"
    assert "policy" in repr(result)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a", "b"], "3 shocks and 2"), ({"shock1": "shock2"}, "Two shocks"), ({0: 7}, "text")],
)
def test_bad_names(names, message):
    with pytest.raises(InputError, match=message):
        example_result().relabel(names)


def test_the_probability_of_a_sign_pattern_counts_draws():
    result = example_result(shape=(2, 50), noise=0.5)
    responses = result.irf(2)
    holds = (responses.sel(variable="y1") > 0) & (responses.sel(variable="y3") < 0)
    expected = holds.all("horizon").mean(["chain", "draw"])
    assert 0 < expected.max() < 1
    assert_allclose(result.sign_probability({"y1": "+", "y3": -1}, horizon=2), expected)


def test_each_criterion_finds_and_orients_the_shock():
    B = np.array([[2, 0.3, 0.3], [-1, 1, 0.4], [1, 0.5, -1]])
    data = ngsvar.simulate(B, [0.5 * np.eye(3)], nobs=80).set_axis(example_var().data.index)
    truth = example_result(ngsvar.VAR(data), (2, 20), noise=0.01)
    truth.B.values[:] = B + 0.01 * truth.B.values
    shuffled = truth.relabel(["shock1", "shock2", "shock3"], order=[1, 2, 0], flip=0)
    outside = truth.structural_shocks(average=True)[:, 0].to_pandas()
    for description in (
        {"signs": {"y1": "+", "y2": "-"}},
        {"variance": "y1", "horizon": 4},
        {"variance": "y1", "periods": (6, 32)},
        {"series": outside.iloc[10:50]},
        {"series": outside.to_timestamp()},
        {"series": np.r_[np.nan, outside]},
    ):
        named = shuffled.name_shock("supply", **description)
        assert_array_equal(named.B.sel(shock="supply"), truth.B.sel(shock="shock1"))
    with pytest.raises(InputError, match="already named 'supply'"):
        named.name_shock("demand", variance="y1")
    with pytest.warns(IdentificationWarning, match="about equally"):
        truth.name_shock("demand", signs={"y1": "+", "y2": "+"})
    with pytest.raises(InputError, match="No shock fits"):
        truth.name_shock("demand", signs={"y1": 1, "y2": -1, "y3": -1})


def test_correlations_are_pearsons():
    result = example_result(shape=())
    outside = pd.Series(np.sin(np.arange(100)), pd.period_range("1995Q1", periods=100, freq="Q"))
    expected = result.structural_shocks().to_pandas().corrwith(outside)
    table = result.find_shock(series=outside).sort_index()
    assert_allclose(table["correlation"] * table["sign"], expected)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({}, "exactly one"),
        ({"signs": {"y1": "up"}}, "A sign is"),
        ({"series": [1, 2, 3]}, "80 rows"),
        ({"series": {"1950Q1": 1.0}}, "Check its dates"),
        ({"variance": "y1", "horizon": 4, "periods": (6, 32)}, "in place of horizon"),
    ],
)
def test_bad_descriptions(description, message):
    with pytest.raises(InputError, match=message):
        example_result().find_shock(**description)


def test_a_pattern_that_is_seldom_met_brings_a_warning():
    result = example_result(noise=0)
    result._dataset["B"][:] = np.eye(3) + 0.1
    result._dataset["B"][0, 0, 1, 0] = -0.1
    with pytest.warns(IdentificationWarning, match="probability of only 0.17"):
        result.name_shock("supply", signs={"y1": "+", "y2": "-"})
