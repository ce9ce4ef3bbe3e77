"""Sweeps a second on each device, for a growing number of chains.

python benchmarks/devices.py [--devices cpu gpu] [--variables 10] [--chains 4 64 512]

JAX_NUM_CPU_DEVICES=2 runs the vectorised path on the CPU. The first call of each row compiles.
"""

import argparse
import time
import warnings

import numpy as np

import ngsvar


def simulated_var(k: int, lags: int, nobs: int) -> ngsvar.VAR:
    impact = np.eye(k) + np.random.default_rng(0).normal(0, 0.3 / np.sqrt(k), (k, k))
    data = ngsvar.simulate(impact, 0.5 * np.eye(k)[None], nobs=nobs + lags, nu=4)
    return ngsvar.VAR(data, lags)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", nargs="+", default=["auto"])
    parser.add_argument("--chains", nargs="+", type=int, default=[4, 64])
    parser.add_argument("--variables", type=int, default=10)
    parser.add_argument("--lags", type=int, default=2)
    parser.add_argument("--nobs", type=int, default=250)
    parser.add_argument("--draws", type=int, default=200, help="timed, after as many of warm-up")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ngsvar.ConvergenceWarning)

    var, draws = simulated_var(options.variables, options.lags, options.nobs), options.draws
    print("device   chains  first call (s)  sweeps a second  mean log|det B|")
    for device in options.devices:
        for chains in options.chains:
            started = time.perf_counter()
            try:
                warm = ngsvar.sample(
                    var,
                    prior=ngsvar.Minnesota(own_lag=0.5),
                    impact_prior=ngsvar.InverseWishart(),
                    target=None,
                    chains=chains,
                    warmup=draws,
                    draws=1,
                    device=device,
                    progress=False,
                )
            except ngsvar.InputError as error:
                parser.error(str(error))
            first_call, started = time.perf_counter() - started, time.perf_counter()
            posterior = warm.extend(draws, device=device, progress=False)
            pace = chains * draws / (time.perf_counter() - started)
            # A statistic that no labelling changes, which must agree between the devices.
            volume = np.linalg.slogdet(posterior.B.values)[1].mean()
            print(f"{device:<9}{chains:6}{first_call:16.1f}{pace:17,.0f}{volume:17.3f}", flush=True)


if __name__ == "__main__":
    main()
