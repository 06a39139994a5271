"""Certified equilibria, against SymPy's solvers and `fsolve` from random starts."""

import resource
import warnings
from collections.abc import Iterable

import numpy as np
import sympy as sp
from scipy.optimize import fsolve

from benchmarks.measure import fresh, report
from derive import Model, equilibria, load
from generated import farhan2020

TABLE3 = farhan2020.PRESETS["table3"]


def _among_the_ten(points: Iterable[Iterable[complex]]) -> int:
    found = [np.array(list(point), complex) for point in points]
    known = farhan2020.equilibria(TABLE3)
    return sum(any(np.allclose(point, other, atol=1e-6) for other in found) for point in known)


def _system() -> tuple[list[sp.Expr], list[sp.Symbol]]:
    """With real symbols, since positive ones would hide every equilibrium on the boundary."""
    model = load("farhan2020")
    real = {state: sp.Symbol(state.name, real=True) for state in model.states}
    rates = [f.xreplace(model.at("table3")).xreplace(real) for f in model.equations.values()]
    return rates, list(real.values())


def _numbers(solutions: Iterable[Iterable[sp.Expr]]) -> list[list[complex]]:
    rows = ([sp.N(x) if isinstance(x, sp.Expr) else None for x in row] for row in solutions)
    return [
        list(map(complex, row)) for row in rows if all(x is not None and x.is_number for x in row)
    ]


def certified() -> list:
    return [list(point.state.values()) for point in equilibria("farhan2020", at="table3")]


def solve() -> list:
    return _numbers(sp.solve(*_system()))


def nonlinsolve() -> list | None:
    try:
        return _numbers(sp.nonlinsolve(*_system()))
    except ValueError:
        return None


def random_starts() -> list:
    starts = np.random.default_rng(0).uniform(0, 10, (1000, 4))
    with warnings.catch_warnings(action="ignore"):
        runs = [
            fsolve(lambda y: farhan2020.rhs(0, y, TABLE3), y0, full_output=True) for y0 in starts
        ]
    return [run[0] for run in runs if run[2] == 1]


def lotka_volterra() -> str:
    """Weak competition, so that every face holds an equilibrium."""
    x, a = sp.symbols("x:10"), np.random.default_rng(0).integers(1, 90, (10, 10))
    np.fill_diagonal(a, 1000)
    rates = {x[i]: x[i] * (1 - sp.Matrix(a[i]).dot(x) / 1000) for i in range(10)}
    found = equilibria(Model("lotka_volterra", rates))
    solver = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    return f"{len(found)} equilibria, complete: {found.complete}, solver process {solver:.0f} MB"


def main() -> None:
    ours = fresh(certified)
    job = f"Farhan's Table 3, {_among_the_ten(ours.result)} of 10"
    for name, peer in (("solve", solve), ("nonlinsolve", nonlinsolve), ("fsolve", random_starts)):
        run = fresh(peer)
        label = f"{name}, {_among_the_ten(run.result or [])} of 10"
        label += " (it raised an error)" * (run.result is None and not run.stopped)
        report(job, ours.seconds, label, run.seconds, run.stopped)
    large = fresh(lotka_volterra)
    print(f"  10 dense species: {large.seconds:.3g} s, {large.megabytes:.0f} MB; {large.result}")
