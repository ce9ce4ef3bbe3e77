"""Frequentist estimators of B. Each takes a `VAR` and returns an `Estimate`."""

from ._cholesky import cholesky
from ._cramer_von_mises import cramer_von_mises
from ._distance_covariance import distance_covariance
from ._estimate import Estimate
from ._fastica import fastica
from ._garch import garch
from ._gmm import gmm
from ._kernel_density import kernel_density
from ._max_share import max_share
from ._pseudo_ml import pseudo_ml
from ._rank_decompositions import rank_decompositions
from ._sign_restricted import identified_set, sign_restricted
from ._sign_statements import SignRestrictions
from ._smooth_transition import smooth_transition
from ._student_t import student_t
from ._volatility_break import volatility_break

__all__ = [
    "Estimate",
    "SignRestrictions",
    "cholesky",
    "cramer_von_mises",
    "distance_covariance",
    "fastica",
    "garch",
    "gmm",
    "identified_set",
    "kernel_density",
    "max_share",
    "pseudo_ml",
    "rank_decompositions",
    "sign_restricted",
    "smooth_transition",
    "student_t",
    "volatility_break",
]
