"""The package's exceptions and warnings."""

import contextlib
import inspect
import os
import warnings


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class NumericalError(RuntimeError):
    """A computation broke down on input that had passed the checks."""


class DataWarning(UserWarning):
    """The data or the prior are usable, but probably not what was meant."""


class ConvergenceWarning(UserWarning):
    """A sampler or an optimiser has not converged."""


class IdentificationWarning(UserWarning):
    """The data say little about some shocks."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    inside = (os.path.dirname(__file__) + os.sep, contextlib.__file__)  # and its decorators
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
