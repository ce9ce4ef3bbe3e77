import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from structural_examples import example_result, example_var

import ngsvar


def test_percentile_and_hall_bands():
    draws = xr.DataArray(np.arange(101.0), dims="replicate")
    percentile = {"center": 50, "lower_68": 16, "upper_68": 84, "lower_90": 5, "upper_90": 95}
    assert ngsvar.tidy(draws).iloc[0].to_dict() == pytest.approx(percentile)
    hall = ngsvar.bands(draws, 0.9, center=xr.DataArray(60.0), interval="hall")
    assert_allclose(hall.to_dataarray(), [60, 25, 115])
    with pytest.raises(ngsvar.InputError, match="point estimate"):
        ngsvar.bands(draws, interval="hall")


@pytest.mark.parametrize("shape", [(), (5,), (2, 3)])
def test_every_analysis_turns_into_a_long_table(shape):
    result = example_result(shape=shape)
    for array in (
        result.irf(2),
        result.frequency_decomposition(),
        result.structural_shocks(),
        result.historical_decomposition(),
        result.counterfactual("shock1"),
        result.forecast(2, draws=10),
        result.largest_root(),
    ):
        table = ngsvar.tidy(array, None)
        assert list(table) == [*array.dims, "value"]
        assert_allclose(table["value"], array.values.ravel())
        assert not {"chain", "draw", "replicate"} & set(ngsvar.tidy(array))
    assert list(ngsvar.tidy(result))[:2] == ["variable", "shock"]
    assert len(ngsvar.tidy(result.irf_bands(2))) == 27


def test_printing_is_short_and_keeps_names_as_text():
    names = ["<b>US$ & C$</b>", *(f"v{n}" for n in range(39))]
    result = example_result(example_var(k=40, lags=1, nobs=120, names=names))
    assert len(repr(result).splitlines()) < 30
    assert "2 chains of 3 draws" in repr(result)
    assert "&lt;b&gt;US$ &amp; C$" in result._repr_html_()
