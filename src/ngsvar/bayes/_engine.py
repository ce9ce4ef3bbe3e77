"""Running the compiled loop for many chains at once: in threads, or vectorised over devices."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from ._chain import Chain, Stretch, advance
from ._compiler import compiled
from ._convergence import arviz
from ._devices import core_count
from ._state import Model, Plan

Lane = tuple[Model, Chain]
Outcome = tuple[Chain, dict[str, np.ndarray]]

_STATIC = ("plan", "capacity")
# Shared by all fits in the process, so that together they run one chain on each core.
FREE_CORES = threading.BoundedSemaphore(core_count())


class ThreadEngine:
    """One chain on each core. Compiled code releases the interpreter's lock."""

    def __init__(self, device: Any, plan: Plan, capacity: int) -> None:
        self._device, self._plan, self._capacity = device, plan, capacity
        self._pool = ThreadPoolExecutor(core_count(), "ngsvar-chain")

    def __call__(self, lanes: list[Lane], stretch: Stretch) -> list[Outcome]:
        """Advance each chain of its model by `stretch`, and return NumPy arrays."""
        outcomes = self._pool.map(partial(self._advance, stretch=stretch), lanes)
        arviz()  # the diagnostics need it, and its slow import can pass while the chains compile
        return list(outcomes)

    def _advance(self, lane: Lane, stretch: Stretch) -> Outcome:
        function = compiled(advance, _STATIC, len(lane[0].Y))
        with FREE_CORES, jax.enable_x64(True), jax.default_device(self._device):  # per thread
            return jax.device_get(function(*lane, stretch, self._plan, self._capacity))

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class VectorEngine:
    """Chains stacked along a leading axis, with one stack on each device.

    A stack always has the same width, and is filled up with copies of its last lane, so that fewer
    lanes need no new compilation. Each device runs a program of its own: chains never communicate,
    and JAX 0.10 cannot partition one that uses the Philox generator.
    """

    def __init__(self, devices: list[Any], plan: Plan, capacity: int, width: int) -> None:
        self._devices, self._plan, self._capacity = devices, plan, capacity
        self._width = math.ceil(width / len(devices))
        self._pool = ThreadPoolExecutor(len(devices), "ngsvar-device")
        self._sent: dict[Any, tuple[list[int], Model]] = {}

    def __call__(self, lanes: list[Lane], stretch: Stretch) -> list[Outcome]:
        """Advance each chain of its model by `stretch`, and return NumPy arrays."""
        shares = [lanes[first : first + self._width] for first in range(0, len(lanes), self._width)]
        results = self._pool.map(partial(self._advance, stretch=stretch), self._devices, shares)
        return [outcome for result in results for outcome in result]

    def _advance(self, device: Any, lanes: list[Lane], stretch: Stretch) -> list[Outcome]:
        models, chains = map(list, zip(*lanes, strict=True))
        function = compiled(advance_stack, _STATIC, len(models[0].Y))
        identities = list(map(id, models))
        with jax.enable_x64(True):
            if device not in self._sent or self._sent[device][0] != identities:
                self._sent[device] = identities, self._stack(models, device)
            stacks = self._sent[device][1], self._stack(chains, device)
            outcome = jax.device_get(function(*stacks, stretch, self._plan, self._capacity))
        leaves, structure = jax.tree.flatten(outcome)
        return [jax.tree.unflatten(structure, [x[n] for x in leaves]) for n in range(len(lanes))]

    def _stack(self, trees: list[Any], device: Any) -> Any:
        padded = trees + trees[-1:] * (self._width - len(trees))
        return jax.device_put(jax.tree.map(lambda *x: np.stack(x), *padded), device)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def advance_stack(models: Model, chains: Chain, stretch: Stretch, plan: Plan, capacity: int) -> Any:
    """`advance` for models and chains with a leading axis of lanes."""
    return jax.vmap(partial(advance, stretch=stretch, plan=plan, capacity=capacity))(models, chains)
