"""The public functions. Each calls the stages in order."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from derive import models as bundled
from derive import papers as bundled_papers
from derive.analysis.bifurcation import exact, posing, records
from derive.analysis.certified import solve
from derive.analysis.derivation import derive, substituted
from derive.audit.records import Paper
from derive.codegen.memory import module_from
from derive.codegen.module import MARKER, module_name, render
from derive.errors import DeriveError, unknown
from derive.formats import flags, output
from derive.formats.paper_file import read_paper, start_paper
from derive.formats.python_file import read_model
from derive.model import GivenValues, Model
from derive.present.bifurcations import Bifurcations
from derive.present.equilibria import Equilibria
from derive.present.results import Derivation

if TYPE_CHECKING:
    from derive.present.audit import Audit, Finding

PaperSource = Paper | str | os.PathLike[str]
Source = Model | str | os.PathLike[str]
"""A model, a bundled model's name, or the path of a file that declares one."""


@dataclass(frozen=True)
class Generated:
    """One model's file: `written` or `unchanged`, or under `check`, `stale` or `missing`."""

    model: str
    path: Path
    status: output.Status
    left_out: tuple[str, ...]


def load(model: Source) -> Model:
    """The bundled model of this name, or the module-level `model` of this Python file."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise DeriveError(f"expected a Model, a name or a path, not {type(model).__name__}")
    if model in bundled.NAMES:
        return bundled.bundled(str(model))
    return read_model(_python_file(Path(model), "model", bundled.NAMES))


def _python_file(path: Path, kind: str, names: Sequence[str]) -> Path:
    if not os.path.isfile(path):
        raise _not_found(path, kind, names)
    if path.suffix.lower() != ".py":
        raise DeriveError(f"cannot read {path}: a {kind} file must be a .py file")
    return path


def _not_found(path: Path, kind: str, names: Sequence[str]) -> DeriveError:
    beside = sorted(map(str, path.parent.glob("*.py"))) if os.path.isdir(path.parent) else []
    if path.suffix or len(path.parts) > 1:
        return unknown(f"{kind} file", str(path), [*beside, *names])
    return unknown(kind, str(path), [*names, *beside])


def show(model: Source, *, at: str | None = None, values: GivenValues | None = None) -> Derivation:
    """The derivation, with symbols. A preset `at` and `values` put numbers in their place."""
    model = load(model)
    numbers = model.at(at, values) if at is not None else model.read(values)
    return Derivation(derive(substituted(model, numbers)))


def compile(model: Source) -> ModuleType:
    """The module that `generate` would write, in memory."""
    model = load(model)
    return module_from(module_name(model.name), render(derive(model), model.values))


def generate(
    *models: Source,
    out: str | os.PathLike[str] = "generated",
    check: bool = False,
    at: str | None = None,
    values: GivenValues | None = None,
) -> list[Generated]:
    """Write `out/NAME.py` for each model, or for every bundled one. With `check`, only compare.

    `at` and `values` choose the module's DEFAULTS.
    """
    texts: dict[Path, str] = {}
    results = []
    for model in dict.fromkeys(map(load, models or bundled.NAMES)):
        path = Path(out, f"{module_name(model.name)}.py")
        if str(path).casefold() in (str(other).casefold() for other in texts):
            raise DeriveError(f"two models would both be written to {path}; rename one")
        defaults, derivation = model.at(at, values), derive(model)
        texts[path] = render(derivation, defaults)
        status = output.compare(path, texts[path], MARKER)
        status = status if check or status == "unchanged" else "written"
        results.append(Generated(model.name, path, status, derivation.elimination.left_out))
    output.write({r.path: texts[r.path] for r in results if r.status == "written"})
    return results


def equilibria(
    model: Source,
    *,
    at: str | None = None,
    values: GivenValues | None = None,
    totals: Mapping[Any, object] | None = None,
    box: Mapping[Any, Any] | None = None,
    digits: int | None = None,
    budget: float = 120,
    progress: Callable[[int, int], None] | None = None,
) -> Equilibria:
    """Every equilibrium at given values, with its stability.

    `totals` fixes conserved sums, as {"S + I": 1000}, and `box` bounds states, as {"x": (0, 5)}.
    After `budget` seconds, what has been found is returned as not complete. `progress` is called
    with the faces done and the faces in all.
    """
    model = load(model)
    problem = solve.posed(
        model, model.at(at, values), flags.totals(model, totals), flags.box(model, box), digits
    )
    return Equilibria(solve.gathered(problem, solve.timed(problem, budget), progress), digits)


def bifurcations(
    model: Source,
    vary: Mapping[Any, Any],
    *,
    at: str | None = None,
    values: GivenValues | None = None,
    totals: Mapping[Any, object] | None = None,
    box: Mapping[Any, Any] | None = None,
    plot: str | os.PathLike[str] | None = None,
    budget: float = 120,
    progress: Callable[[int, int], None] | None = None,
) -> Bifurcations:
    """The fold, branch and Hopf points as one parameter varies, as in {"K": (1, 10)}.

    `plot` is a .png, .svg or .pdf file for the diagram. The rest is as for `equilibria`.
    """
    from derive.numeric import continuation

    model = load(model)
    picture = None if plot is None else output.picture(Path(plot))
    sweep = posing.posed(
        model,
        model.at(at, values),
        flags.ranges(model, vary),
        flags.totals(model, totals),
        flags.box(model, box),
        traced=picture is not None,
    )
    events = exact.events(sweep) if exact.is_rational(sweep) else continuation.events(sweep)
    diagram = records.gathered(sweep, solve.in_time(events, budget), progress)
    if picture is not None:
        from derive.numeric.cycles import envelopes
        from derive.present.diagram import figure

        output.write_figure(picture, figure(diagram, envelopes(diagram)))
    return Bifurcations(diagram)


def _paper(paper: PaperSource) -> Paper:
    if isinstance(paper, Paper):
        return paper
    if not isinstance(paper, str | os.PathLike):
        raise DeriveError(f"expected a Paper, a name or a path, not {type(paper).__name__}")
    if paper in bundled_papers.NAMES:
        return bundled_papers.bundled(str(paper))
    return read_paper(_python_file(Path(paper), "paper", bundled_papers.NAMES))


def check(*papers: PaperSource, progress: Callable[[int, int], None] | None = None) -> "Audit":
    """A verdict on each claim of these papers, or of every bundled one.

    All are read before any is judged. `progress` is called with the claims done and those in all.
    """
    from derive.present.audit import Audit

    return Audit(_audited(papers, progress))


def _audited(
    papers: Sequence[PaperSource], progress: Callable[[int, int], None] | None
) -> list[tuple[Paper, list["Finding"]]]:
    from derive.audit.judge import audit
    from derive.audit.reading import read
    from derive.present.audit import Finding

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
