"""The numba back end on 100,000 points, against `lambdify(cse=True)`."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp

import derive
from benchmarks.measure import best, first, report
from benchmarks.systems import System, systems


def main() -> None:
    for system in systems():
        compare(system)


def compare(system: System) -> None:
    model, y = system.model, system.starts(100_000)
    rates = sp.Matrix(list(model.equations.values()))

    def compiled() -> None:
        module = derive.compile(model, backend="numba")
        module.rhs(0.0, y, module.DEFAULTS)
        module.jacobian(0.0, y, module.DEFAULTS)

    print(f"  {model.name}: compiled in {first(compiled):.2g} s")
    module = derive.compile(model, backend="numba")
    for name, formulas in (("rhs", rates), ("jacobian", rates.jacobian(model.states))):
        ours = partial(getattr(module, name), 0.0, y, module.DEFAULTS)
        shared = sp.lambdify((model.states, model.parameters), list(formulas), cse=True)
        peer = partial(shared, y, module.DEFAULTS)
        stacked = partial(as_array, peer, ours().shape)
        np.testing.assert_allclose(ours(), stacked(), rtol=1e-9, atol=1e-13)
        mine, theirs, bare = best(ours, stacked, peer, number=20)
        report(f"  {name}", mine, "lambdify(cse=True)", theirs)
        report(f"  {name}", mine, "lambdify(cse=True), left as a list", bare)


def as_array(peer: Callable[[], list], shape: tuple[int, ...]) -> np.ndarray:
    """The peer's results in one array, as ours are."""
    out = np.empty(shape)
    for row, value in zip(out.reshape(-1, shape[-1]), peer(), strict=True):
        row[:] = value
    return out
