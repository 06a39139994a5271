"""10,000 trajectories, against a `solve_ivp` loop and heyoka's batch mode, at equal error.

A peer runs at tolerance 1e-8. Ours starts there too, and is tightened until its median and its
largest error are no worse. The reference is heyoka in extended precision.
"""

import time
from collections.abc import Callable
from functools import partial

import heyoka
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import derive
from benchmarks.measure import best, first, report
from benchmarks.systems import System, systems

RUNS, SAMPLED = 10_000, 200


def main() -> None:
    for system in systems():
        compare(system)


def compare(system: System) -> None:
    model, starts = system.model, system.starts(RUNS)

    def ours(rtol: float = 1e-8, y0: np.ndarray = starts, workers: int = 1) -> np.ndarray:
        return derive.ensemble(model, y0, system.end, rtol=rtol, atol=rtol / 100, workers=workers).y

    compiling = first(partial(ours, y0=starts[:, 0]))
    print(f"  {model.name}, to t = {system.end}: compiled in {compiling:.2g} s")
    reference = extended(system, starts[:, :SAMPLED])

    def errors(y: np.ndarray) -> np.ndarray:
        each = (abs(y[:, :SAMPLED] - reference) / (abs(reference) + 0.01)).max(axis=0)
        return np.array([np.median(each), each.max()])

    def matched(peer: np.ndarray) -> Callable[[], np.ndarray]:
        ladder = 1e-8 / 2.0 ** np.arange(16)
        rtol = next(r for r in ladder if (errors(ours(r)) <= errors(peer)).all())
        mine, theirs = (", ".join(f"{e:.1e}" for e in errors(y)) for y in (ours(rtol), peer))
        print(f"    errors: ours at rtol {rtol:.1e}, {mine}; the next peer, {theirs}")
        return partial(ours, rtol)

    looped, seconds = loop(system, starts[:, :SAMPLED])
    report("  ensemble", *best(matched(looped)), "solve_ivp", seconds * RUNS / SAMPLED)
    batches = [batched(system, starts, k * heyoka.recommended_simd_size()) for k in (1, 2)]
    mine, *theirs = best(matched(batches[0]()), *batches)
    report("  ensemble", mine, "heyoka, the faster of two batch sizes", min(theirs))
    many = system.starts(10 * RUNS)
    jobs = (
        ours,
        partial(ours, workers=2),
        partial(ours, y0=many),
        partial(ours, y0=many, workers=2),
    )
    one, two, tenfold, both = best(*jobs)
    report("  two workers", two, "one", one)
    report("  100,000 runs, two workers", both, "one", tenfold)
    report("  10,000 runs", one, "100,000 runs", tenfold)


def equations(system: System, number: Callable) -> list:
    """For heyoka, with the values written in, which suits it best."""
    model = system.model
    values = {s.name: heyoka.expression(number(v.p) / number(v.q)) for s, v in model.values.items()}
    return [
        (heyoka.from_sympy(x), heyoka.subs(heyoka.from_sympy(rate), values))
        for x, rate in model.equations.items()
    ]


def extended(system: System, starts: np.ndarray) -> np.ndarray:
    wide = np.longdouble
    solver = heyoka.taylor_adaptive(
        equations(system, wide), starts[:, 0].astype(wide), fp_type=wide, compact_mode=True
    )
    ends = []
    for start in starts.T:
        solver.time, solver.state[:] = wide(0), start
        solver.propagate_until(wide(system.end))
        ends.append(solver.state.astype(float))
    return np.transpose(ends)


def batched(system: System, starts: np.ndarray, size: int) -> Callable[[], np.ndarray]:
    solver = heyoka.taylor_adaptive_batch(
        equations(system, float), starts[:, :size].copy(), tol=1e-8
    )

    def run() -> np.ndarray:
        ends = np.empty_like(starts)
        for k in range(0, starts.shape[1], size):
            solver.set_time(0.0)
            solver.state[:] = starts[:, k : k + size]
            solver.propagate_until(float(system.end))
            ends[:, k : k + size] = solver.state
        return ends

    return run


def loop(system: System, starts: np.ndarray) -> tuple[np.ndarray, float]:
    model = system.model
    rates = [rate.xreplace(model.values) for rate in model.equations.values()]
    field = sp.lambdify((sp.Symbol("t"), model.states), rates, "math", cse=True)
    ends, began = [], time.perf_counter()
    for start in starts.T:
        ends.append(
            solve_ivp(field, (0, system.end), start, "DOP853", rtol=1e-8, atol=1e-10).y[:, -1]
        )
    return np.transpose(ends), time.perf_counter() - began
