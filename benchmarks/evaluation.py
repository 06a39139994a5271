"""Generated `rhs` and `jacobian` of Farhan's model, against `lambdify`."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp

import derive
from benchmarks.measure import best, report
from generated import farhan2020


def main() -> None:
    model = derive.load("farhan2020")
    rates = list(model.equations.values())
    compare("rhs", rates)
    compare("jacobian", sp.Matrix(rates).jacobian(model.states).tolist())


def compare(name: str, formulas: list) -> None:
    model, ours, p = derive.load("farhan2020"), getattr(farhan2020, name), farhan2020.DEFAULTS
    arguments = (sp.Symbol("t"), model.states, model.parameters)
    plain, shared = (sp.lambdify(arguments, formulas, cse=cse) for cse in (False, True))
    many = np.random.default_rng(0).uniform(0.1, 3, (4, 100_000))
    one = many[:, 0].copy()
    np.testing.assert_allclose(ours(0.0, one, p), plain(0.0, one, p))
    for job, y, peer, label, number in (
        ("one point", one, plain, "lambdify", 10_000),
        ("100,000 points", many, shared, "lambdify(cse=True)", 10),
    ):
        calls = (partial(function, 0.0, y, p) for function in (ours, stacked(peer), peer))
        mine, theirs, bare = best(*calls, number=number)
        report(f"{name}, {job}", mine, label, theirs)
        report(f"{name}, {job}", mine, f"{label}, left as lists", bare)


def stacked(peer: Callable) -> Callable:
    """The peer with its results in one array, as ours are."""

    def call(t: float, y: np.ndarray, p: tuple) -> np.ndarray:
        values = peer(t, y, p)
        if y.ndim > 1 and isinstance(values[0], list):  # Constant entries do not broadcast.
            values = [np.broadcast_to(entry, y.shape[1:]) for row in values for entry in row]
        return np.array(values, float)

    return call
