"""Bifurcations by elimination, against a scan of 1,000 values by `fsolve` and `eigvals`."""

import resource
import tempfile
import warnings
from functools import partial
from itertools import pairwise
from types import ModuleType

import numpy as np
from scipy.optimize import fsolve

from benchmarks.measure import fresh, report
from derive import bifurcations
from generated import bhatt, farhan2020

ROWS = [
    (name, varied) for name in ("T1a", "T1b", "S1", "S2", "S3") for varied in ("delta1", "delta2")
]


def certified(model: str, at: str, varied: str, plot: bool = False) -> tuple[list[float], float]:
    with tempfile.TemporaryDirectory() as folder:
        picture = f"{folder}/diagram.png" if plot else None
        found = bifurcations(model, {varied: (0.01, 1)}, at=at, plot=picture)
    assert found.complete
    return [p.value for p in found], resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3


def scan(name: str, at: str, varied: str) -> list[float]:
    """Follow the interior equilibrium, given for free, and note where its stability changes."""
    module: ModuleType = {"bhatt": bhatt, "farhan2020": farhan2020}[name]
    values, p = np.linspace(0.01, 1, 1000), module.PRESETS[at]
    (given,) = (point for point in module.equilibria(p) if point.all())
    middle, counts = int(np.searchsorted(values, getattr(p, varied))), {}
    for path in (values[middle:], values[:middle][::-1]):
        y = given
        for value in path.tolist():
            q = p._replace(**{varied: value})
            with warnings.catch_warnings(action="ignore"):
                y = fsolve(lambda y, q: module.rhs(0, y, q), y, args=(q,))
            counts[value] = (np.linalg.eigvals(module.jacobian(0, y, q)).real > 0).sum()
    return [(a + b) / 2 for a, b in pairwise(sorted(counts)) if counts[a] != counts[b]]


def compare(model: str, at: str, varied: str, plot: bool = False) -> None:
    ours, peer = (
        fresh(partial(certified, model, at, varied, plot)),
        fresh(partial(scan, model, at, varied)),
    )
    points, solver = ours.result
    errors = [min((abs(x / point - 1) for x in peer.result), default=1) for point in points]
    digits = [f"{-np.log10(error):.1f}" for error in errors if error < 0.02]
    job = f"{model} {at} {varied}{' with plot' * plot}, {len(points)} points"
    job += f", {ours.megabytes + solver:.0f} MB"
    label = f"scan, {len(digits)} of them (digits: {', '.join(digits) or 'none'})"
    report(job, ours.seconds, label, peer.seconds)


def main() -> None:
    for at, varied in ROWS:
        compare("bhatt", at, varied)
    compare("farhan2020", "table1", "gamma")
    compare("farhan2020", "table1", "gamma", plot=True)
