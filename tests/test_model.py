import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from derive import DeriveError, Model, load
from tests.support import bundled

x, y, r, t = sp.symbols("x y r t")
K = sp.Symbol("K", positive=True)
GROWTH = {x: r * x * (1 - x / K)}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0.1, "1/10"),
        ("0.1", "1/10"),
        (" 1/4 ", "1/4"),
        ("-1e-12", "-1/1000000000000"),
        ("\N{MINUS SIGN}2.5/3", "-5/6"),
        (8 / 3, "8/3"),
        (0.333333333333333, "333333333333333/1000000000000000"),
        (1.0000000000000002, "5000000000000001/5000000000000000"),
        (Fraction(1, 7), "1/7"),
        (Decimal("0.30"), "3/10"),
        (np.float32(0.1), "1/10"),
        (np.int64(3), "3"),
        (sp.Float(0.1), "1/10"),
        (sp.sqrt(2), "sqrt(2)"),
    ],
)
def test_values_are_exact(given, expected):
    assert str(Model("m", GROWTH, {r: given}).values[r]) == expected


def test_numbers_in_equations_are_exact_even_after_sympy_multiplied_them():
    model = Model("m", {x: 0.1 * (x + 3), y: 2.5})
    assert dict(model.equations) == {x: (x + 3) / 10, y: sp.Rational(5, 2)}


def test_order_of_states_and_parameters():
    a, b = sp.symbols("a b")
    model = Model("m", {y: b * r, x: a * K}, {r: 1, "K": 2})
    assert (model.states, model.parameters) == ((y, x), (r, K, a, b))


def test_t_is_time_unless_it_is_a_state_or_has_a_value():
    assert Model("m", {x: t}).time == t
    assert Model("m", {x: t, t: 1}).time is None
    assert Model("m", {x: t}, {t: 1}).parameters == (t,)


def test_presets_lie_over_values():
    model = Model("m", GROWTH, {r: 1, K: 2}, {"rich": {K: 8}})
    assert model.at("rich", {"r": "1/2"}) == {r: sp.S.Half, K: 8}


def test_initial_values_and_outputs_bring_their_parameters_and_presets():
    model = Model("m", {x: -x}, initial={"x": K / 2}, starts={"low": {x: 0.1}}, outputs={y: r * t})
    assert (model.parameters, model.time, list(model.presets)) == ((K, r), t, ["low"])
    assert (model.initial, model.starts["low"]) == ({x: K / 2}, {x: sp.Rational(1, 10)})
    assert model.outputs == {"y": r * t}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_declaration_however_it_was_saved(tmp_path, encoding):
    text = "# naïve\r\nimport sympy, derive\r\nmodel = derive.Model('café', {sympy.Symbol('x'): 1})"
    (tmp_path / "m.py").write_bytes(text.encode(encoding))
    assert load(tmp_path / "m.py") == Model("café", {x: 1})


def test_a_model_is_a_value():
    model = bundled("khan2010")
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model
    with pytest.raises(AttributeError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.values[r] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": {"k": 1}}, "unknown parameter 'k' of m; did you mean 'K'"),
        ({"presets": {"p": {"rr": 1}}}, "did you mean 'r'"),
        ({"values": {x: 1}}, "x is a state"),
        ({"values": {r: 1, "r": 2}}, "two values"),
        ({"values": {K: -1}}, "K = -1, but its symbol says that it is not negative"),
        ({"values": {r: "__import__('os')"}}, "finite real number"),
        ({"values": {r: "1/0"}}, "finite real number"),
        ({"values": {r: "1e999999999"}}, "finite real number"),
        ({"values": {r: float("nan")}}, "finite real number"),
        ({"values": {r: K}}, "finite real number"),
        ({"values": [1, 2]}, "values must be a dict"),
        ({"domain": "non-negative"}, "did you mean 'nonnegative'"),
        ({"equations": {}}, "at least one equation"),
        ({"equations": {"x": x}}, "'x' is not a symbol"),
        ({"equations": {sp.Function("x")(t): 1}}, r"x\(t\) is not a symbol"),
        ({"equations": {x: "r*x"}}, "must be a SymPy expression"),
        ({"equations": {x: x > 1}}, "must be a SymPy expression"),
        ({"equations": {x: K * sp.Symbol("K")}}, "two different symbols are named 'K'"),
        ({"equations": {x: sp.Function("expp")(x)}}, "undefined function expp; .* sympy.exp"),
        ({"equations": {x: sp.I * x}}, "imaginary unit"),
        ({"equations": {x: x / 0}}, "infinite or undefined"),
        ({"variable": {y: sp.Symbol("z")}}, "unknown symbol 'z'"),
        ({"variable": {r: 2 * x}}, "name of another symbol"),
        ({"initial": {y: 1}}, "unknown state 'y' among the initial values"),
        ({"initial": {x: 2 * x}}, "but no state"),
        ({"starts": {"p": {x: "K"}}}, "finite real number"),
        ({"outputs": {"x": r}}, "has the name of a state"),
        ({"conditions": [r == K]}, r"sympy.Eq\(left, right\)"),
    ],
)
def test_bad_declarations(arguments, message):
    with pytest.raises(DeriveError, match=message):
        Model(**{"name": "m", "equations": GROWTH, **arguments})
