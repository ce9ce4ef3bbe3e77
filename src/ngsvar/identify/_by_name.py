"""The estimators by name: what identifies each, running it, and repeating it on other data.

The estimator `name` is the function of that name in the module `_name`, beside its `refit`.
"""

from importlib import import_module
from types import ModuleType

from .._arguments import check_choice
from .._errors import InputError
from ..var import VAR
from ._estimate import Estimate
from ._fit import checked_var
from ._student_t import as_target

TARGETS = (
    "student_t",
    "cholesky",
    "distance_covariance",
    "cramer_von_mises",
    "fastica",
    "pseudo_ml",
    "gmm",
    "kernel_density",
    "volatility_break",
    "smooth_transition",
    "garch",
)
"""The estimators that need nothing but a VAR."""

BY_ASSUMPTION = {
    "cholesky": "By the order of the variables, which the data cannot test.",
    "max_share": "One shock, by its share of a variance. The others have no meaning.",
    "sign_restricted": "By signs, which give a set of models. This estimate is one choice.",
}
"""How these estimators identify B. That also labels the shocks, so replicates keep their order."""

BY_SECOND_MOMENTS = ("cholesky", "max_share", "volatility_break", "smooth_transition")
"""The estimators that use covariances alone, which Mammen's wild weights keep."""


def estimate_target(name: str, var: VAR) -> Estimate:
    """The estimate that `name` gives by default; Student-t with ν ≥ 3, a break by search."""
    if check_choice("An estimator given by name", name, TARGETS) == "student_t":
        return as_target(checked_var(var))
    return getattr(_module(name), name)(var)


def refit(estimate: Estimate, var: VAR) -> Estimate:
    """Repeat `estimate` on resampled data, from its own values and under its own labels.

    Only `var.Y`, `var.X` and what follows from them are read. There is one start, no standard
    error and no warning: look at `converged`. Searched breaks and transitions stay where they are.
    """
    repeat = getattr(_module(estimate.method), "refit", None)
    if repeat is None:
        raise InputError(
            f"A {estimate.method} estimate cannot be repeated on resampled data. "
            "Use another estimator."
        )
    return repeat(estimate, var)


def _module(method: str) -> ModuleType | None:
    name = f"{__package__}._{method}"
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        return None
