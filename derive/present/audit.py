"""The public face of an audit: records for programs, and a table for people."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args, overload

import sympy as sp

from derive.audit.findings import Outcome, Text, Verdict, listed, plain
from derive.audit.records import Claim, Paper
from derive.present.document import readable

_WIDTH = 100
_LABEL_WIDTH = 36


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim."""

    paper: str
    _claim: Claim = field(repr=False)
    _outcome: Outcome

    @property
    def label(self) -> str:
        return self._claim.label

    @property
    def verdict(self) -> Verdict:
        return self._outcome.verdict

    @property
    def witness(self) -> Mapping[str, sp.Expr] | None:
        values = {symbol.name: value for symbol, value in self._outcome.witness.items()}
        return values if self.verdict == "refuted" else None

    @property
    def corrections(self) -> Mapping[str, sp.Basic]:
        return {str(place): right for place, right in self._outcome.corrections}

    @property
    def inherits(self) -> tuple[str, ...]:
        return self._outcome.inherits

    @property
    def script(self) -> str | None:
        return self._outcome.script or None

    @property
    def message(self) -> str:
        return "; ".join(map(plain, sentences(self._outcome)))

    def json(self) -> dict[str, Any]:
        outcome, witness = self._outcome, self.witness
        correction = "; ".join(map(plain, (*edits(outcome), *corrections(outcome))))
        return {
            "paper": self.paper,
            "label": self.label,
            "kind": type(self._claim).__name__,
            "verdict": self.verdict,
            "message": self.message,
            "witness": None if witness is None else {s: str(v) for s, v in witness.items()},
            "correction": correction or None,
            "corrections": {place: str(right) for place, right in self.corrections.items()},
            "edits": [
                {"place": e.place, "kind": e.kind, "text": plain(e.text)} for e in outcome.edits
            ],
            "inherits": list(self.inherits),
            "doubt": str(self._claim.doubt) or None,
            "script": self.script,
        }


def edits(outcome: Outcome) -> list[Text]:
    return [(f"{edit.place}: ", *edit.text) for edit in outcome.edits]


def corrections(outcome: Outcome) -> list[Text]:
    formulas = [
        (place, " = " if isinstance(place, sp.Basic) else " should be ", right)
        for place, right in outcome.corrections
    ]
    return [*formulas, *filter(None, [outcome.described])]


def sentences(outcome: Outcome) -> list[Text]:
    return [*edits(outcome), *outcome.notes]


def witness(outcome: Outcome) -> Text:
    """Symbols with the same value are told together."""
    alike: dict[sp.Expr, list[sp.Symbol]] = {}
    for symbol, value in outcome.witness.items():
        alike.setdefault(readable(value), []).append(symbol)
    chains = ([part for s in symbols for part in (s, " = ")] + [v] for v, symbols in alike.items())
    return tuple(part for chain in chains for part in (", ", *chain))[1:]


def summary(findings: Iterable[Finding]) -> str:
    counts = Counter(finding.verdict for finding in findings)
    verdicts = listed(*(f"{counts[v]} {v}" for v in get_args(Verdict) if counts[v]))
    return f"{counts.total()} claim{'s' * (counts.total() != 1)}: {plain(verdicts)}"


class Audit(Sequence[Finding]):
    """What `derive.check` returns: the findings, in order. It prints as a table."""

    def __init__(self, papers: Sequence[tuple[Paper, Sequence[Finding]]]) -> None:
        self._papers = papers
        self._findings = [finding for _, findings in papers for finding in findings]

    def __len__(self) -> int:
        return len(self._findings)

    @overload
    def __getitem__(self, index: int) -> Finding: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Finding]: ...
    def __getitem__(self, index: int | slice) -> Finding | Sequence[Finding]:
        return self._findings[index]

    @property
    def ok(self) -> bool:
        return not any(finding.verdict in ("refuted", "vacuous") for finding in self)

    def json(self) -> dict[str, Any]:
        counts = Counter(finding.verdict for finding in self)
        totals = {verdict: counts[verdict] for verdict in get_args(Verdict)}
        return {"claims": [finding.json() for finding in self], "summary": totals}

    def text(self, scripts: bool = False) -> str:
        lines = []
        for paper, findings in self._papers:
            width = min(max(len(finding.label) for finding in findings), _LABEL_WIDTH)
            title = f"{paper.name}: {paper.title}" if paper.title else str(paper.name)
            lines += [*textwrap.wrap(title, _WIDTH), *textwrap.wrap(str(paper.source), _WIDTH), ""]
            lines += [line for finding in findings for line in _rows(finding, width, scripts)]
            lines += ["", summary(findings), ""]
        if len(self._papers) > 1:
            lines += [f"{len(self._papers)} papers, {summary(self)}"]
        return "\n".join(lines).rstrip()

    def __repr__(self) -> str:
        return self.text()


def _rows(finding: Finding, width: int, scripts: bool) -> Iterator[str]:
    outcome, claim = finding._outcome, finding._claim
    yield f"{' '.join(finding.label.split()):{width}}  {finding.verdict}"
    details = [f"claim: {claim.says}"] if claim.says and finding.verdict != "proved" else []
    details += map(plain, sentences(outcome))
    details += [f"correction: {plain(text)}" for text in corrections(outcome)]
    details += [f"witness: {plain(witness(outcome))}"] if outcome.witness else []
    details += [f"in doubt: {claim.doubt}"] if claim.doubt else []
    for detail in details:
        yield from textwrap.wrap(
            detail,
            _WIDTH,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
            break_long_words=False,
            break_on_hyphens=False,
        )
    if scripts and finding.script:
        yield from ("", *finding.script.splitlines(), "")
