"""What a paper says, as printed. These records hold it and check nothing; `reading` does that."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import sympy as sp

from derive.model import GivenValues, Model


@dataclass(frozen=True, init=False)
class Face:
    """Every equilibrium at which exactly these states are positive and the rest are zero."""

    states: tuple[sp.Symbol, ...]

    def __init__(self, *states: sp.Symbol) -> None:
        object.__setattr__(self, "states", states)


class Dot(sp.Function):  # type: ignore[misc]
    """The derivative of an expression along the flow, for use in any formula or relation."""

    nargs = 1


At = Face | Mapping[sp.Symbol, Any] | Literal["equilibria"] | None


@dataclass(frozen=True, eq=False)
class Claim:
    """What every kind of claim takes."""

    label: str
    _: KW_ONLY
    at: At = None
    """Every state (None), one point (a dict), a `Face`, or all "equilibria"."""
    given: Sequence[Any] = ()
    """Hypotheses, as SymPy relations."""
    values: str | GivenValues | None = None
    """A preset, or a dict laid over the model's values. Without it, parameters stay symbols."""
    where: Mapping[sp.Symbol, Any] | None = None
    """Abbreviations, which stay in force for the claims that follow."""
    free: Sequence[sp.Symbol] = ()
    """Further symbols that the claim is about, and parameters that `values` leaves open."""
    model: Model | None = None
    """Another model than the paper's main one."""
    says: str = ""
    """The claim in words, for the reader of the results."""
    doubt: str = ""
    """Why the transcription may not be what the author wrote."""
    conclusion: bool = False
    """It is one of the paper's results, and not a step on the way."""
    bars: Mapping[sp.Symbol, sp.Symbol] | None = None
    """Names for the coordinates of an equilibrium. The states that have none are zero there."""


@dataclass(frozen=True, eq=False)
class Identity(Claim):
    """`right` is a formula for `left`."""

    left: Any
    right: Any


@dataclass(frozen=True, eq=False)
class Jacobian(Claim):
    """The Jacobian matrix, as a list of rows."""

    matrix: Any


@dataclass(frozen=True, eq=False)
class Characteristic(Claim):
    """The list a1..an of λⁿ + a1 λⁿ⁻¹ + … + an, or any multiple of that polynomial in `variable`.

    It is that of the Jacobian, unless `of` gives another matrix.
    """

    coefficients: Any
    variable: sp.Symbol | None = None
    _: KW_ONLY
    of: Any = None


@dataclass(frozen=True, eq=False)
class Eigenvalues(Claim):
    """Some or all of the eigenvalues, in any order, of the Jacobian or of the matrix `of`."""

    eigenvalues: Sequence[Any]
    _: KW_ONLY
    of: Any = None


@dataclass(frozen=True, eq=False)
class Equilibrium(Claim):
    """This point is an equilibrium. With `at`, these formulas give the states at each one there."""

    point: Mapping[sp.Symbol, Any]


@dataclass(frozen=True, eq=False)
class Eliminant(Claim):
    """`variable`, which stands for `equals`, is a root of the polynomial."""

    polynomial: Any
    variable: sp.Symbol
    _: KW_ONLY
    equals: Any = None


@dataclass(frozen=True, eq=False)
class Numbers(Claim):
    """At some point of `at`, each expression is within a unit of the last digit of its text."""

    printed: Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class Counting(Claim):
    _: KW_ONLY
    exactly: int | None = None
    at_least: int | None = None
    at_most: int | None = None


@dataclass(frozen=True, eq=False)
class Count(Counting):
    """The number of equilibria in the domain, or on the face `at`."""


@dataclass(frozen=True, eq=False)
class Roots(Counting):
    """The number of distinct positive roots of a polynomial in `variable`."""

    polynomial: Any
    variable: sp.Symbol


@dataclass(frozen=True, eq=False)
class Sign(Claim):
    """An inequality holds, or all of a list of them. They may be joined with & and |."""

    relation: Any


@dataclass(frozen=True, eq=False)
class Stable(Claim):
    """Every eigenvalue has a negative real part; with `iff`, exactly when those relations hold."""

    _: KW_ONLY
    iff: Sequence[Any] | None = None


@dataclass(frozen=True, eq=False)
class Unstable(Claim):
    """Some eigenvalue has a positive real part."""


@dataclass(frozen=True, eq=False)
class GloballyStable(Claim):
    """Every solution that starts with positive states, and meets `start`, tends to `at`."""

    _: KW_ONLY
    start: Sequence[Any] = ()
    by: Any = None
    """A Lyapunov function to try first."""


@dataclass(frozen=True, eq=False)
class Lyapunov(Claim):
    """The function is least at the equilibrium and never grows; if `strict`, it always falls."""

    function: Any
    _: KW_ONLY
    strict: bool = False


@dataclass(frozen=True, eq=False)
class Bounded(Claim):
    """The positive solutions are bounded; or in the limit, `function` is at most `bound`."""

    function: Any = None
    bound: Any = None
    _: KW_ONLY
    rate: Any = None
    """The rho of a printed inequality du/dt + rho*u <= rho*bound, as a hint."""


@dataclass(frozen=True, eq=False)
class Invariant(Claim):
    """No solution leaves the domain, or the part of it where these inequalities hold."""

    region: Any = ()


@dataclass(frozen=True, eq=False)
class Invasion(Claim):
    """The rate at which each of these absent states grows, when it is rare."""

    rates: Mapping[sp.Symbol, Any]


@dataclass(frozen=True, eq=False)
class ReproductionNumber(Claim):
    """The spectral radius of the next-generation matrix of the `infected` states."""

    formula: Any
    infected: Sequence[sp.Symbol]
    _: KW_ONLY
    new: Mapping[sp.Symbol, Any] | None = None
    """The rate of new infections in each, if the paper says which terms these are."""


@dataclass(frozen=True, eq=False)
class Rescaling(Claim):
    """The model becomes `equations` if each new symbol has its meaning in `change`, and the new
    time is the old one multiplied by `time`."""

    equations: Model | Mapping[sp.Symbol, Any]
    change: Mapping[sp.Symbol, Any]
    _: KW_ONLY
    time: Any = 1


@dataclass(frozen=True, eq=False)
class LinearSolution(Claim):
    """These formulas in `time` give the perturbations of some states, from the values `start`.

    The system is linear, with the Jacobian or the matrix `of`.
    """

    formulas: Mapping[sp.Symbol, Any]
    time: sp.Symbol
    start: Sequence[Any]
    _: KW_ONLY
    of: Any = None


@dataclass(frozen=True, eq=False)
class Bifurcation(Claim):
    """A bifurcation of this kind occurs as `parameter` passes `value`, or a value at which the
    hypotheses hold. Text is a rounded number."""

    kind: Literal["hopf", "fold", "branch"]
    parameter: sp.Symbol
    value: Any = None
    _: KW_ONLY
    criticality: Literal["supercritical", "subcritical"] | None = None
    occurs: bool = True


@dataclass(frozen=True, eq=False)
class Reaches(Claim):
    """The solution from these initial values tends to the equilibrium `at`."""

    start: Mapping[sp.Symbol, Any]


@dataclass(frozen=True, eq=False)
class Paper:
    """A model and the claims made about it, in the order in which they are printed."""

    model: Model
    claims: Sequence[Claim]
    _: KW_ONLY
    name: str = ""
    """What the results call it. The default is the name of its file, or else of its model."""
    title: str = ""
    source: str = ""
    """What the claims were typed in from, and any caution about that."""
    given: Sequence[Any] = ()
    """Hypotheses on the parameters that hold throughout."""
    unchecked: Sequence[str] = ()
    """What the paper says that is not among the claims, in words."""
