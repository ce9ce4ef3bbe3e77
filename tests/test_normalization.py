from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ngsvar import InputError, normalize
from ngsvar.normalization import match_columns, nearest_identity, take_columns


@cache
def signed_permutations(k):
    orders, signs = permutations(range(k)), product([1, -1], repeat=k)
    return np.array([np.eye(k)[:, order] * sign for order, sign in product(orders, signs)])


def brute_force(B, target, allowed=None):
    candidates = B @ (signed_permutations(len(B)) if allowed is None else allowed)
    distances = np.square(np.linalg.inv(target) @ candidates - np.eye(len(B))).sum(axis=(1, 2))
    return candidates[distances.argmin()]


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_equals_brute_force(k):
    rng = np.random.default_rng(k)
    stack, target = rng.normal(size=(4, 10, k, k)), rng.normal(size=(k, k))
    result, order, signs = normalize(stack, target)
    for n in np.ndindex(4, 10):
        assert_array_equal(result[n], brute_force(stack[n], target))
        assert_array_equal(result[n], stack[n][:, order[n]] * signs[n])


@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1e9, 1e100])
def test_scale_and_units_change_nothing(scale):
    rng = np.random.default_rng(0)
    stack, target = rng.normal(size=(50, 4, 4)), rng.normal(size=(4, 4))
    units = np.array([[scale], [1], [1 / scale], [1]])
    expected = normalize(stack, target)[1:]
    assert_array_equal(normalize(scale * stack, target)[1:], expected)
    assert_array_equal(normalize(stack, scale * target)[1:], expected)
    assert_array_equal(normalize(units * stack, units * target)[1:], expected)


@given(st.integers(0, 2**32), st.integers(2, 12))
def test_the_labels_of_the_input_do_not_matter(seed, k):
    rng = np.random.default_rng(seed)
    B, target = rng.normal(size=(2, k, k))
    relabelled = B[:, rng.permutation(k)] * rng.choice([-1, 1], k)
    assert_array_equal(normalize(relabelled, target)[0], normalize(B, target)[0])


@pytest.mark.parametrize("B", [np.ones((4, 4)), np.zeros((3, 3)), [[1, -1], [1, 1]]])
def test_ties_keep_the_order(B):
    result, order, _ = normalize(B, np.eye(len(B)))
    assert_array_equal(order, np.arange(len(B)))
    assert_array_equal(result, B)


def test_groups_equal_brute_force_within_groups():
    rng, groups = np.random.default_rng(1), np.array([0, 1, 0, 2, 0])
    every = signed_permutations(5)
    allowed = every[(groups @ np.abs(every) == groups).all(axis=1)]
    stack, target = rng.normal(size=(30, 5, 5)), rng.normal(size=(5, 5))
    result = take_columns(stack, *match_columns(stack, target, groups))
    assert_array_equal(result, [brute_force(B, target, allowed) for B in stack])


def test_nearest_identity_ignores_units():
    B = np.array([[1e6], [1], [1e-6]]) * (np.eye(3) + 0.2)
    shuffled = B[:, [2, 0, 1]] * [1, -1, -1]
    assert_allclose(take_columns(shuffled, *nearest_identity(shuffled)), B)


@pytest.mark.parametrize(
    ("B", "target", "message"),
    [
        ([[1, np.nan], [0, 1]], np.eye(2), "B has missing"),
        ([[1, np.inf], [0, 1]], np.eye(2), "B has missing"),
        (np.ones((2, 3)), np.eye(2), "square"),
        (np.eye(2), [[1, np.nan], [0, 1]], "target has missing"),
        (np.eye(2), np.ones((2, 2)), "singular"),
        (np.eye(2), np.eye(3), "2 x 2"),
        (np.eye(2), "auto", "array of numbers"),
    ],
)
def test_bad_input(B, target, message):
    with pytest.raises(InputError, match=message):
        normalize(B, target)
