"""Reading numbers exactly: 0.1 means 1/10."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction

import sympy as sp

from derive.errors import DeriveError

_DECIMAL = r"(?:\d{1,1000}\.?\d{0,1000}|\.\d{1,1000})(?:[eE][-+]?\d{1,3})?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.ASCII)
_DOUBLE_BITS = 53


def from_double(value: float, slack: int = 0) -> Fraction:
    """The number that was probably meant by a double.

    That is a decimal of up to 15 digits, or else a simple fraction such as 8/3. `slack` is how many
    units in the last place arithmetic may have moved it, as in 0.1*3.
    """
    if float(f"{value:.15g}") != value:
        simple = Fraction(value).limit_denominator(10**6)
        for candidate in (Fraction(f"{value:.12g}"), simple):
            if abs(float(candidate) - value) <= slack * math.ulp(value):
                return candidate
    return Fraction(repr(value))


def exact(value: object, what: str) -> sp.Expr:
    """A finite real number as an exact SymPy number. Text is parsed, never evaluated."""
    if isinstance(value, str):
        match = _NUMBER.fullmatch(value.strip().replace("\N{MINUS SIGN}", "-"))
        if match and Fraction(match[2] or 1):
            return sp.Rational(Fraction(match[1]) / Fraction(match[2] or 1))
    elif isinstance(value, sp.Expr):
        if value.is_number and value.is_real:
            return without_floats(value)
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal):
        return exact(str(value), what)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        # Through its text, so that a single-precision 0.1 is 1/10 too.
        return sp.Rational(from_double(float(str(value))))
    raise DeriveError(f"{what} must be a finite real number such as 0.25 or 1/4, not {value!r}")


def without_floats(expression: sp.Basic) -> sp.Basic:
    """Replace each Float by the exact number that it stands for."""
    return expression.xreplace({f: _from_float(f) for f in expression.atoms(sp.Float)})


def _from_float(value: sp.Float) -> sp.Rational:
    # SymPy has already multiplied 0.32*(V + 54) out in floating point, hence the slack.
    if value._prec == _DOUBLE_BITS and 1e-300 < abs(value) < 1e300:
        return sp.Rational(from_double(float(value), slack=3))
    return sp.Rational(Fraction(str(value)))
