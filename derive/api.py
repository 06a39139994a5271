"""The public functions. Each calls the stages in order."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from derive import models as bundled
from derive.analysis.certified import solve
from derive.analysis.derivation import derive, substituted
from derive.codegen.memory import module_from
from derive.codegen.module import MARKER, module_name, render
from derive.errors import DeriveError, unknown
from derive.formats import flags, output
from derive.formats.python_file import read_model
from derive.model import GivenValues, Model
from derive.present.equilibria import Equilibria
from derive.present.results import Derivation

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
    path = Path(model)
    if not os.path.isfile(path):
        raise _not_found(path)
    if path.suffix.lower() != ".py":
        raise DeriveError(f"cannot read {path}: a model file must be a .py file")
    return read_model(path)


def _not_found(path: Path) -> DeriveError:
    beside = sorted(map(str, path.parent.glob("*.py"))) if os.path.isdir(path.parent) else []
    if path.suffix or len(path.parts) > 1:
        return unknown("model file", str(path), [*beside, *bundled.NAMES])
    return unknown("model", str(path), [*bundled.NAMES, *beside])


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
