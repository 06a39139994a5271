"""The numba back end on 100,000 points, against `lambdify(cse=True)`."""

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
        expected = np.reshape(np.broadcast_arrays(*peer()), ours().shape)
        np.testing.assert_allclose(ours(), expected, rtol=1e-9, atol=1e-13)
        mine, theirs = best(ours, peer, number=20)
        report(f"  {name}", mine, "lambdify(cse=True), left as lists", theirs)
