"""A 500 by 500 map of Farhan's model, against a loop over `np.roots` and `eigvals`."""

import time
from collections.abc import Callable
from functools import partial
from operator import eq

import numpy as np
import sympy as sp

import derive
from benchmarks.measure import best, first, report

SIDE, LOOPED, CERTIFIED = 500, 5000, 1000


def axes(side: int) -> dict[str, np.ndarray]:
    return {"k1": np.linspace(0.5, 5, side), "mu1": np.linspace(0.05, 1.5, side)}


def main() -> None:
    model = derive.load("farhan2020")
    ours = partial(derive.stability_map, model, axes(SIDE))
    print(f"  the first call, which derives and compiles: {first(ours):.2g} s")
    grid, peer = ours(), loop(model)
    cells = np.random.default_rng(0).integers(0, SIDE, (LOOPED, 2))
    places = [
        {name: row[k] for (name, row), k in zip(grid.axes.items(), cell, strict=True)}
        for cell in cells
    ]
    rows = [
        [place.get(s.name, float(model.values[s])) for s in model.parameters] for place in places
    ]
    began = time.perf_counter()
    found = list(map(peer, rows))
    theirs = (time.perf_counter() - began) * SIDE**2 / LOOPED
    mine = [(grid.count[i, j], grid.stable[i, j]) for i, j in cells]
    larger = partial(derive.stability_map, model, axes(round(SIDE * 10**0.5)))
    one, two, tenfold, both = best(
        ours, partial(ours, workers=2), larger, partial(larger, workers=2)
    )
    report("map", one, "the loop", theirs)
    report("two workers", two, "one", one)
    report("ten times the cells, two workers", both, "one", tenfold)
    report("250,000 cells", one, "ten times as many", tenfold)
    print(f"  agrees with the loop in {sum(map(eq, mine, found))} of {LOOPED}")
    exact = (derive.equilibria(model, values=place) for place in places[:CERTIFIED])
    counts = [(len(points), sum(p.stability == "stable" for p in points)) for points in exact]
    print(f"  agrees with derive.equilibria in {sum(map(eq, mine, counts))} of {CERTIFIED}")


def loop(model: derive.Model) -> Callable[[list[float]], tuple[int, int]]:
    """The peer is given each face's closed forms and polynomial."""
    shown, p = derive.show(model), model.parameters
    jacobian = sp.lambdify((model.states, p), shown.jacobian, cse=True)
    faces = []
    for solution in shown.solutions:
        unknown, polynomial = next(iter(solution.eliminants.items()), (sp.Dummy(), None))
        coefficients = polynomial and sp.lambdify([p], sp.Poly(polynomial, unknown).all_coeffs())
        state = sp.lambdify(
            (unknown, p), [solution.state[x] for x in model.states], "math", cse=True
        )
        faces.append((coefficients, state, [model.states.index(x) for x in solution.face]))

    def cell(values: list[float]) -> tuple[int, int]:
        count = stable = 0
        for coefficients, state, present in faces:
            roots = (
                [z.real for z in np.roots(coefficients(values)) if not z.imag]
                if coefficients
                else [0.0]
            )
            for point in (state(root, values) for root in roots):
                if all(point[j] > 0 for j in present):
                    count += 1
                    # At the origin the field is 0/0.
                    stable += (
                        bool(present) and np.linalg.eigvals(jacobian(point, values)).real.max() < 0
                    )
        return count, stable

    return cell
