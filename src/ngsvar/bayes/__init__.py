"""The Bayesian sampler: priors, laws, restrictions and the posterior."""

from ._batch import Batch
from ._many import sample_many
from ._posterior import Posterior
from ._priors import InverseWishart, Minnesota, NormalPrior
from ._sample import sample
from .restrictions import Restrictions
from .shocks import (
    Gaussian,
    MarkovSwitching,
    Regimes,
    SmoothTransition,
    StochasticVolatility,
    StudentT,
)

__all__ = [
    "Batch",
    "Gaussian",
    "InverseWishart",
    "MarkovSwitching",
    "Minnesota",
    "NormalPrior",
    "Posterior",
    "Regimes",
    "Restrictions",
    "SmoothTransition",
    "StochasticVolatility",
    "StudentT",
    "sample",
    "sample_many",
]
