"""The functions that generated code may call, in each of its three arithmetics."""

from collections.abc import Iterable
from typing import NamedTuple


class Function(NamedTuple):
    """Source text for one float and for arrays. Many digits are in templates/functions/NAME."""

    name: str
    floats: str
    arrays: str
    needs: tuple[str, ...] = ()


def _same(name: str, *needs: str) -> Function:
    return Function(name, f"math.{name}", f"np.{name}", needs)


def _inverse(name: str, *needs: str) -> Function:
    return Function(name, f"math.{name}", f"np.arc{name[1:]}", needs)


def _special(name: str, *needs: str) -> Function:
    return Function(name, f"math.{name}", f"_elementwise(math.{name})", ("elementwise", *needs))


FUNCTIONS = {
    function.name: function
    for function in (
        Function("ratio", "lambda a, b: a / b", "lambda a, b: a / b"),
        Function("where", "lambda test, a, b: a if test else b", "np.where"),
        Function("maximum", "max", "np.maximum"),
        Function("minimum", "min", "np.minimum"),
        Function("power", "math.pow", "np.power"),
        Function("absolute", "abs", "np.absolute"),
        Function("floor", "lambda x: x // 1.0", "np.floor"),
        _same("sqrt"),
        _same("exp"),
        _same("log"),
        _same("expm1", "exp"),
        _same("log1p", "log"),
        _same("sinh", "expm1"),
        _same("cosh", "exp"),
        _same("tanh", "expm1"),
        _same("sin", "atan"),
        _same("cos", "sin"),
        _same("tan", "cos"),
        _inverse("atan", "sqrt"),
        _inverse("atan2", "atan"),
        _inverse("asin", "atan"),
        _inverse("acos", "atan"),
        _inverse("asinh", "log1p", "sqrt"),
        _inverse("acosh", "log", "sqrt"),
        _inverse("atanh", "log1p"),
        _special("erf", "atan"),
        _special("erfc", "erf", "exp"),
        _special("gamma", "exp"),
    )
}


def definitions(names: Iterable[str]) -> list[str]:
    """The templates that define these functions and all that they call."""
    found: set[str] = set()
    pending = list(names)
    while pending:
        name = pending.pop()
        found.add(name)
        pending += FUNCTIONS[name].needs if name in FUNCTIONS else ()
    return sorted(found)
