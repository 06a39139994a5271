"""The verdict on global stability.

It is proved only by a Lyapunov function with LaSalle's principle. It is refuted only by a point
that is no equilibrium, an unstable eigenvalue, or another equilibrium that holds some solutions.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice

import sympy as sp

from derive.algebra.budget import OverBudgetError
from derive.analysis.certified.integrals import conservation_laws
from derive.analysis.derivation import substituted
from derive.analysis.evident import NeverError
from derive.analysis.lyapunov import certificate, search
from derive.analysis.points import bars_of
from derive.audit import logic, lyapunov, records, theorems, verdicts
from derive.audit.findings import Outcome, OutOfReachError, Text, undecided
from derive.audit.logic import Atom, Statement
from derive.audit.reading import Definitions, Reading, at_rest
from derive.audit.records import Face
from derive.audit.regions import assuming, regions
from derive.audit.samples import SEED, is_equation
from derive.errors import DeriveError

MAX_FUNCTIONS = 24
MAX_STATES = 5
"""For the search among the faces for another stable equilibrium."""


def judge(reading: Reading) -> Outcome:
    if reading.model.time is not None:
        raise OutOfReachError(f"the equations depend on time {reading.model.time}")
    started = reading.assuming(reading.inside)
    left, so_far = verdicts.tested(
        reading, [assuming(started, r, started.given) for r in regions(reading)]
    )
    if not left:
        return so_far or Outcome("vacuous")
    if isinstance(reading.at, Mapping):
        if (moving := theorems.resting(_started(reading, reading.inside))).verdict != "proved":
            return moving
        region, notes = theorems.feasible(started, left[0])
        so_far = so_far or Outcome("proved", notes)
        reading = reading.assuming(*_present(reading, reading.at) if region is not left[0] else ())
    if found := certified(reading):
        note: Text = ("by LaSalle's principle, with the Lyapunov function ", found.function)
        return Outcome("proved", (note, *(so_far.notes if so_far else ())))
    if not any(map(is_equation, logic.conjuncts(reading.inside))) and (laws := conserved(reading)):
        note = (
            "solutions keep the value of ",
            laws[0],
            "; say which it has, with an equation in start=",
        )
        return Outcome("undecided", (note,))
    # The solutions that tend to an unstable point fill no open set.
    local = theorems.judge(_started(reading, logic.interior(reading.inside)))
    if local.verdict == "refuted":
        return local
    if rival := next(_rivals(reading), None):
        return rival
    if local.verdict not in ("proved", "supported"):
        reason = local.notes if local.verdict == "undecided" else ()
        return replace(undecided(_NO_FUNCTION), notes=((_NO_FUNCTION,), *reason))
    note = (
        f"{_NO_FUNCTION}; local stability is {local.verdict}, and a search (seed {SEED}) found no "
        "other equilibrium to hold a solution, but cycles are not ruled out",
    )
    return Outcome("supported", (note,))


_NO_FUNCTION = "no Lyapunov function was found to prove it"


def conserved(reading: Reading) -> Sequence[sp.Expr]:
    return conservation_laws(substituted(reading.model, reading.values))


def _present(reading: Reading, point: Definitions) -> list[Statement]:
    signed = reading.model.domain == "nonnegative"
    return [logic.atom(value, ">") for value in point.values() if signed and value != 0]


def _started(reading: Reading, inside: Statement) -> Reading:
    """The claim of local stability, where some solution starts `inside`."""
    named = list(logic.terms(inside))
    free = [s for s in reading.free if named or s not in reading.point.values()]
    return reading.assuming(inside).asking(records.Stable(""), free=tuple(free))


def _face(reading: Reading) -> list[sp.Symbol]:
    at, states = reading.at, reading.model.states
    if isinstance(at, Mapping):
        return [state for state in states if at[state] != 0]
    return list(at.states if isinstance(at, Face) else states)


def certified(reading: Reading) -> search.Found | None:
    """A function whose conditions all follow from the hypotheses."""
    model, plain = lyapunov.without_zeros(reading), _started(reading, logic.every([]))
    bars = bars_of(model, _face(reading))
    point = {state: bars.get(state, sp.S.Zero) for state in model.states}
    renamed = {**point, **{start: state for state, start in reading.point.items()}}
    given = [sp.S(reading.expanded(f).xreplace(renamed)) for f in reading.subjects]
    resting = {bar: state for state, bar in bars.items()}
    formulas = None
    if model.domain == "real" and isinstance(reading.at, Mapping):
        formulas = {state: reading.expanded(reading.at[state]) for state in bars}
    failed: set[Statement] = set()
    for function in (*given, None):
        with suppress(NeverError, OverBudgetError, ZeroDivisionError):
            rest = lyapunov.about(model, bars, function or sp.S.Zero, formulas)
            found = search.search(rest)
            if function is not None:
                read = certificate.read(rest, function)
                slope, tried = (
                    certificate.derivative(rest, read),
                    certificate.attracting(rest, read),
                )
                found = (search.Found(function, conditions, slope) for conditions in tried)
            for each in islice(found, MAX_FUNCTIONS):
                needs = lyapunov.statements((*each.conditions, *rest.assumptions.added), resting)
                if failed.isdisjoint(needs):
                    needs += _present(reading, {state: state for state in bars})
                    wrong = next((n for n in needs if not theorems.shown(plain, [n])), None)
                    if wrong is None:
                        return each
                    failed.add(wrong)
    return None


def _rivals(reading: Reading) -> Iterator[Outcome]:
    """An equilibrium at which a solution may start; or a stable one, which is near such starts."""
    model, start = reading.model, reading.point
    same = logic.every(Atom(start[state] - state, logic.SIGNS["=="]) for state in model.states)
    with suppress(OverBudgetError, OutOfReachError):
        other = theorems.always(reading.assuming(reading.inside, at_rest(model, start)), same)
        if other.verdict == "refuted":
            note = "the solution that starts at the witness is at another equilibrium"
            yield replace(other, notes=((note,),))
    if list(logic.terms(reading.inside)) or model.domain == "real" or len(start) > MAX_STATES:
        return
    bars = bars_of(model, _face(reading))
    point = {state: bars.get(state, sp.S.Zero) for state in model.states}
    given = logic.mapped(reading.given, lambda e: sp.S(reading.unfolded(e, start).xreplace(point)))
    if isinstance(reading.at, Mapping):
        given = logic.every(
            [given, *(logic.atom(bar - reading.at[x], "==") for x, bar in bars.items())]
        )
    try:
        apart = logic.some(logic.atom(state - bar, "!=") for state, bar in point.items())
        beside = replace(reading, given=given).assuming(at_rest(model, point), apart)
    except DeriveError:
        return
    free = (*(s for s in reading.free if s not in start.values()), *bars.values())
    for face in (f for size in range(len(start)) for f in combinations(start, size)):
        if stable := theorems.some_stable(replace(beside, at=Face(*face), free=free)):
            note = "another equilibrium attracts the positive solutions near it"
            yield replace(stable, notes=((note,), *stable.notes))
