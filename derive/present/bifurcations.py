"""The public face of a bifurcation diagram: a sequence of points, tables, and JSON."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from derive.analysis.bifurcation.records import Bifurcation, Diagram, Interval
from derive.present import tables
from derive.present.listing import Listing


class Bifurcations(Listing[Bifurcation]):
    """What `derive.bifurcations` returns: the points, in order of the parameter."""

    def __init__(self, diagram: Diagram) -> None:
        super().__init__(diagram.points, diagram.status)
        self._diagram = diagram

    @property
    def points(self) -> tuple[Bifurcation, ...]:
        return self._diagram.points

    @property
    def intervals(self) -> tuple[Interval, ...]:
        return self._diagram.intervals

    def json(self) -> dict[str, Any]:
        points = (asdict(point) | {"exact": _text(point.exact)} for point in self)
        return {
            "complete": self.complete,
            "points": [{k: v for k, v in point.items() if v is not None} for point in points],
            "intervals": [
                asdict(i) | {"face": list(i.face), "branches": list(map(asdict, i.branches))}
                for i in self.intervals
            ],
            "undone": list(map(list, self.undone)),
            "notes": list(self.notes),
        }

    def _parts(self) -> list[tables.Part]:
        sweep = self._diagram.sweep
        name, box = sweep.parameter.name, sweep.problem.box
        count = f"{len(self) or 'no'} bifurcation point{'s' * (len(self) != 1)}"
        scope = f"for {name} = {float(sweep.low):g}:{float(sweep.high):g}"
        verdict = tables.verdict(self.complete, " within the box" * bool(box))
        found = f"{count}{' found' * (not self.complete)}"
        headline = f"{sweep.problem.model.name}: {found} {scope}. {verdict}"
        states = [state.name for state in sweep.problem.model.states]
        points = [["kind", name, *states, ""], *(_row(point) for point in self)]
        intervals = [["face", f"{name} from", "to", "equilibria"]]
        intervals += [
            [f"({', '.join(i.face)})", f"{i.low:.10g}", f"{i.high:.10g}", _census(i)]
            for i in self.intervals
        ]
        lines = [
            "omega is the frequency, speed is dRe(eigenvalue)/d" + name + ", and l1 is the first "
            "Lyapunov coefficient with <q,q> = <p,q> = 1."
        ] * any(point.lyapunov is not None for point in self)
        return [
            [headline],
            tables.Table(points if self else []),
            tables.Table(intervals if self.intervals else []),
            [*lines, *tables.bounds(box), *tables.shortfalls(self._diagram.status)],
        ]


def _text(formula: object) -> str | None:
    return None if formula is None else str(formula)


def _row(point: Bifurcation) -> list[str]:
    value = f"{point.value:.12g}"
    if point.exact is not None and len(str(point.exact)) < 25 and not point.exact.is_Integer:
        value = f"{point.exact} = {value}"
    numbers = {"omega": point.omega, "speed": point.transversality, "l1": point.lyapunov}
    details = [point.criticality, *(f"{k} = {v:.6g}" for k, v in numbers.items() if v is not None)]
    states = (f"{x:.6g}" for x in point.state.values())
    return [point.kind, value, *states, ", ".join(filter(None, details))]


def _census(interval: Interval) -> str:
    counts = Counter(branch.stability for branch in interval.branches)
    return ", ".join(f"{number} {stability}" for stability, number in sorted(counts.items()))
