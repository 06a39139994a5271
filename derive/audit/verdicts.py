"""What every kind of claim goes through: its hypotheses are tested, and its witness is told."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from derive.audit import formulas, logic
from derive.audit.findings import Outcome, OutOfReachError, Text
from derive.audit.prover import ALWAYS, Answer, anywhere
from derive.audit.reading import Reading
from derive.audit.recheck import Script
from derive.audit.regions import Region
from derive.audit.samples import SEED, Sample


def vacuous(reading: Reading, regions: Sequence[Region]) -> Outcome:
    """For regions that are proved to be empty."""
    if logic.Join(False, ()) in logic.conjuncts(reading.given):
        return Outcome("vacuous", (("a hypothesis contradicts the assumptions on its symbols",),))
    if not any(region.at_rest for region in regions):
        inside = " at a point of the domain" * isinstance(reading.at, Mapping)
        return Outcome("vacuous", ((f"its hypotheses cannot all hold{inside}",),))
    meets = " meets its hypotheses" if any(logic.terms(reading.given)) else " exists"
    return Outcome("vacuous", ((f"no such equilibrium{meets}",),))


def tested(reading: Reading, regions: Sequence[Region]) -> tuple[list[Region], Outcome | None]:
    """The regions that may have a point, and the verdict so far: none, if one surely has."""
    _check_settled(reading, regions)
    answers = [anywhere(region) for region in regions]
    left = [region for region, answer in zip(regions, answers, strict=True) if not answer.none]
    if not left:
        return [], vacuous(reading, regions)
    if any(answer.sample for answer in answers):
        return left, None
    note = "no point was found at which its hypotheses hold, so it may be vacuous"
    return left, Outcome("proved", ((note,),))


def _check_settled(reading: Reading, regions: Iterable[Region]) -> None:
    """SymPy decides x > 0 on the spot if x was declared positive, though a state may be zero."""
    statements = [reading.given, *([] if reading.relation is None else [reading.relation])]
    settled = any(part == logic.Join(False, ()) for s in statements for part in logic.conjuncts(s))
    settled |= reading.relation is not None and not any(logic.terms(reading.relation))
    for region in regions if settled else ():
        for state in reading.model.states:
            if state.is_positive and region.fixed.get(state) == 0:
                raise OutOfReachError(
                    f"SymPy decided a relation from its symbols' assumptions, but {state} is zero "
                    "here; write it as in sympy.Gt(a, b, evaluate=False)"
                )


def unproved(answers: Sequence[Answer]) -> Outcome:
    """For searches that found neither a counterexample nor a proof."""
    tried, reason = max(answer.tried for answer in answers), answers[0].reason
    if not tried:
        return Outcome("undecided", ((f"{reason}, and no admissible point was found to try",),))
    points = f"{tried} admissible point{'s' * (tried > 1)}"
    return Outcome("supported", ((f"no counterexample at {points} (seed {SEED}); {reason}",),))


def started(reading: Reading, sample: Sample, given: logic.Statement = ALWAYS) -> Script:
    """A script that has put in a witness."""
    script, point = Script(reading), reading.at if isinstance(reading.at, Mapping) else {}
    if formulas.is_point(reading):
        point = dict(zip(reading.subjects, (s.formula for s in reading.slots), strict=True))
    script.at(sample, logic.every([reading.given, given]), point)
    return script


def witness(reading: Reading, sample: Sample) -> dict[sp.Symbol, sp.Expr]:
    model, exact = reading.model, sample.exact()
    order = [*model.parameters, model.time, *reading.free, *model.states]
    return {symbol: exact[symbol] for symbol in order if symbol in exact}


def refuted(reading: Reading, sample: Sample, script: Script, *notes: Text) -> Outcome:
    return Outcome("refuted", notes, witness(reading, sample), script.confirmed())


def within(count: int, bounds: tuple[int, int | None]) -> bool:
    return bounds[0] <= count and (bounds[1] is None or count <= bounds[1])
