"""Verdicts on papers."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from derive import papers as bundled_papers
from derive.api.sources import python_file
from derive.audit.judge import audit
from derive.audit.reading import read
from derive.audit.records import Paper
from derive.codegen.module import module_name
from derive.errors import DeriveError
from derive.formats import output
from derive.formats.paper_file import read_paper, start_paper
from derive.present.audit import Audit, Finding

PaperSource = Paper | str | os.PathLike[str]


def _paper(paper: PaperSource) -> Paper:
    if isinstance(paper, Paper):
        return paper
    if not isinstance(paper, str | os.PathLike):
        raise DeriveError(f"expected a Paper, a name or a path, not {type(paper).__name__}")
    if paper in bundled_papers.NAMES:
        return bundled_papers.bundled(str(paper))
    return read_paper(python_file(Path(paper), "paper", bundled_papers.NAMES))


def check(*papers: PaperSource, progress: Callable[[int, int], None] | None = None) -> Audit:
    """A verdict on each claim of these papers, or of every bundled one.

    All are read before any is judged. `progress` is called with the claims done and those in all.
    """
    return Audit(_audited(papers, progress))


def _audited(
    papers: Sequence[PaperSource], progress: Callable[[int, int], None] | None
) -> list[tuple[Paper, list[Finding]]]:
    loaded = [(paper, read(paper)) for paper in map(_paper, papers or bundled_papers.NAMES)]
    results: list[tuple[Paper, list[Finding]]] = []
    total = sum(len(readings) for _, readings in loaded)
    for paper, readings in loaded:
        name = str(paper.name or paper.model.name)
        results.append((replace(paper, name=name), []))
        for reading, outcome in zip(readings, audit(readings), strict=True):
            results[-1][1].append(Finding(name, reading.claim, outcome))
            if progress is not None:
                progress(sum(len(findings) for _, findings in results), total)
    return results


def new(path: str | os.PathLike[str]) -> Path:
    """Write a commented starting file for a paper. A file that exists is never written over."""
    start_paper(Path(path))
    return Path(path)


def errata(
    *papers: PaperSource, out: str | os.PathLike[str] = "errata", check: bool = False
) -> dict[Path, output.Status]:
    """Write `out/NAME.md` for each paper, or for every bundled one. With `check`, only compare."""
    from derive.present.errata import MARKER, page

    audited = _audited(papers, None)
    texts = {Path(out, f"{module_name(p.name)}.md"): page(p, found) for p, found in audited}
    if len({str(path).casefold() for path in texts}) < len(audited):
        raise DeriveError(f"two papers would be written to one page in {out}; rename one")
    statuses = {path: output.compare(path, text, MARKER) for path, text in texts.items()}
    if check:
        return statuses
    output.write({path: texts[path] for path in texts if statuses[path] != "unchanged"})
    return {path: s if s == "unchanged" else "written" for path, s in statuses.items()}
