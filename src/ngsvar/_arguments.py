"""Checks of the plain arguments that functions all over the package take."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import InputError


def check_count(name: str, value: Any, minimum: int = 0) -> int:
    """Return `value` as an int, if it is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1e300:
        raise InputError(f"{name} must be a finite number above zero, not {value!r}.")
    return float(value)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    allowed = list(choices)
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value


def check_trim(trim: Any) -> float:
    """Return the share of the sample that a search for a break leaves out at each end."""
    if check_positive("trim", trim) >= 0.5:
        raise InputError(f"trim must be below 0.5, not {trim!r}.")
    return float(trim)


def check_numbers(name: str, value: Any) -> np.ndarray:
    """Return `value` as a new array of floats, if it holds finite numbers only."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite entries. Give finite numbers.")
    return array


def as_list(value: Any) -> list[Any]:
    """An option that takes none, one or several values, as a list."""
    if value is None:
        return []
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]
