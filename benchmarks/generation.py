"""From a declaration to the text of a module, against a plain SymPy script."""

import tempfile

import sympy as sp

from benchmarks.measure import fresh, report
from derive import Model, generate


def _size(model: Model | str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        return generate(model, out=folder)[0].path.stat().st_size


def farhan() -> int:
    return _size("farhan2020")


def lotka_volterra() -> int:
    x, r = sp.symbols("x:10", positive=True), sp.symbols("r:10", positive=True)
    a = sp.symarray("a", (10, 10), positive=True)
    rates = {x[i]: x[i] * (r[i] - sum(a[i, j] * x[j] for j in range(10))) for i in range(10)}
    return _size(Model("lotka_volterra", rates))


def plain_sympy() -> int:
    """The same results by the obvious calls."""
    from derive.models.farhan import X, farhan2020, x1, x2, y1, y2

    rates = sp.Matrix(list(farhan2020.equations.values()))
    jacobian = rates.jacobian(farhan2020.states)
    a = jacobian.charpoly().all_coeffs()
    matrix = sp.Matrix(4, 4, lambda i, j: a[2 * i + 1 - j] if 0 <= 2 * i + 1 - j <= 4 else 0)
    hurwitz = [matrix[:k, :k].det() for k in range(1, 5)]
    face = [sp.cancel(rates[i] / s).subs({y2: 0, x1: X * x2}) for i, s in enumerate((x1, x2, y1))]
    quintic = sp.groebner([sp.numer(sp.together(f)) for f in face], y1, x2, X).exprs[-1]
    shared, results = sp.cse([*rates, *jacobian, *a, *hurwitz, quintic])
    return sum(len(sp.pycode(e)) for e in [*(value for _, value in shared), *results])


def main() -> None:
    ours, peer, large = fresh(farhan), fresh(plain_sympy), fresh(lotka_volterra)
    job = f"Farhan ({ours.megabytes:.0f} MB)"
    report(job, ours.seconds, "plain SymPy", peer.seconds, peer.stopped)
    report("Farhan", ours.seconds, f"10 dense species ({large.result:,} bytes)", large.seconds)
