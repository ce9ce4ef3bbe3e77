import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from structural_examples import example_var

import ngsvar


def test_a_bootstrap_keeps_its_point_estimate_through_naming_and_saving(tmp_path):
    estimate = ngsvar.identify.max_share(example_var(exog=True), "y2", horizon=8)
    boot = ngsvar.bootstrap(estimate, replicates=20, interval="hall", progress=False)
    boot.relabel({"max_share": "news"}, order="shock3", flip="max_share").save(tmp_path / "fit.nc")
    loaded = ngsvar.load(tmp_path / "fit.nc")
    table = loaded.irf_bands(4, shocks="news", levels=0.9)
    point, draws = (result.irf(4, shocks="max_share").values for result in (estimate, boot))
    assert_allclose(table["center"], -point)
    assert_allclose(table["upper_90"], np.quantile(draws, 0.95, axis=0) - 2 * point)
    xr.testing.assert_allclose(loaded.thin(2).estimate.B, loaded.estimate.B)
    assert_allclose(loaded.residual_checks(), estimate.residual_checks())


def test_a_student_t_estimate_forecasts_with_its_tails():
    data = ngsvar.simulate([[1, 0.5], [-0.5, 1]], nu=3, nobs=500)
    estimate = ngsvar.identify.student_t(ngsvar.VAR(data, 0, "n"), starts=2)
    shock = np.linalg.solve(estimate.B, estimate.forecast(1, draws=10_000)[:, 0].T)[0]
    nu = estimate.nu.values[0]
    assert stats.kstest(shock, stats.t(nu, scale=np.sqrt(1 - 2 / nu)).cdf).pvalue > 0.01
    with pytest.warns(ngsvar.DataWarning, match="unit scale"):
        ngsvar.identify.student_t(estimate.var, scale="unit", starts=2).fevd(2)
