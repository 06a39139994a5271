"""Generated `rhs` and `jacobian` of Farhan's model, against `lambdify`."""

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
    """The peer is spared the building of an array: it returns lists."""
    model, ours, p = derive.load("farhan2020"), getattr(farhan2020, name), farhan2020.DEFAULTS
    arguments = (sp.Symbol("t"), model.states, model.parameters)
    plain, shared = (sp.lambdify(arguments, formulas, cse=cse) for cse in (False, True))
    many = np.random.default_rng(0).uniform(0.1, 3, (4, 100_000))
    one = many[:, 0].copy()
    np.testing.assert_allclose(ours(0.0, one, p), plain(0.0, one, p))
    mine, theirs = best(lambda: ours(0.0, one, p), lambda: plain(0.0, one, p), number=10_000)
    report(f"{name}, one point", mine, "lambdify", theirs)
    mine, theirs = best(lambda: ours(0.0, many, p), lambda: shared(0.0, many, p), number=10)
    report(f"{name}, 100,000 points", mine, "lambdify(cse=True)", theirs)
