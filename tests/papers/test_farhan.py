"""Farhan (2020), through the generated module. Labels are the paper's."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from generated import farhan2020 as model
from generated import farhan_n1
from tests.support import assert_same_points, printed, proportional, random_parameters

TABLE1, TABLE2, TABLE3 = (model.PRESETS[f"table{i}"] for i in (1, 2, 3))
ELEVEN = model.Parameters(4, 5, 2, 1, 1, 0.5, 0.5, 4, 1, 2, 1, 1)
POINTS = {
    "table1": """0 0 0 0; 2.8 0 0 0; 0 2.4 0 0; 2.8 2.4 0 0; 2.5 0 0 1.6071; 2.5 2.4 0 1.6071;
        2.6642 1.0856 2.5545 0; 2.5 1.0801 2.6105 0.7859""",
    "table2": "0 0 0 0; 1 0 0 0; 0 1.4 0 0; 1 1.4 0 0",
    # P5 is corrected here; see test_p5_of_table3_is_misprinted.
    "table3": """0 0 0 0; 2.5 0 0 0; 0 2.5 0 0; 2.5 2.5 0 0; 0.625 0 0 1.4063; 0.625 2.5 0 1.4063;
        0.625 0.4575 3.7644 1.0779; 0.4029 0.6847 8.4697 0; 2.4672 0.4991 2.4993 0;
        0.3858 2.3586 6.5124 0""",
}


def matching(p, text):
    return [point for point in model.equilibria(p) if all(map(printed, point, text.split()))]


def on_face(p, *present):
    return [point for point in model.equilibria(p) if tuple(point > 0) == present]


def positive_roots(coefficients):
    return sorted(r.real for r in np.roots(coefficients) if r.imag == 0 and r.real > 0)


@pytest.mark.parametrize("seed", range(3))
def test_quintic_4_4b_and_quadratic_4_5b(seed):
    p = random_parameters(model, seed)
    k1, k2, g1, g2, mu1, mu2, delta1, delta2, alpha1, alpha2, _, gamma = p
    quintic = [
        -g1 * k2 * alpha2 * mu1,
        g1 * k1 * k2 * alpha2 * delta2,
        g1 * k2 * alpha2 * (k1 * delta1 - mu1),
        -g2 * k1 * alpha1 * (k2 * delta2 - mu1),
        -g2 * k1 * k2 * alpha1 * delta1,
        g2 * k1 * alpha1 * mu1,
    ]
    quadratic = [(gamma * mu1 - delta1 * mu2) * gamma, -delta2 * mu2**2, mu1 * mu2**2]
    assert proportional(model.eliminant_x1_x2_y1(p), quintic)
    assert proportional(model.eliminant_x1_x2_y1_y2(p), quadratic)


@pytest.mark.parametrize(("table", "count"), [("table1", 8), ("table2", 4), ("table3", 10)])
def test_every_printed_point_and_only_the_last_is_stable(table, count):
    p, texts = model.PRESETS[table], POINTS[table].split(";")
    assert len(model.equilibria(p)) == len(texts) == count
    for text in texts:
        (point,) = matching(p, text)
        assert model.is_stable(point, p) == (text is texts[-1])


def test_p5_of_table3_is_misprinted():
    assert not matching(TABLE3, "0.5 0 0 1.4063")
    assert_same_points(on_face(TABLE3, True, False, False, True), [[5 / 8, 0, 0, 45 / 32]])


def test_roots_of_the_quintic():
    assert len(positive_roots(model.eliminant_x1_x2_y1(TABLE1))) == 1
    roots = positive_roots(model.eliminant_x1_x2_y1(TABLE3))
    assert [f"{root:.4f}" for root in roots] == ["0.1636", "0.5884", "4.9432"]


def test_table2_has_a_positive_root_though_no_point_from_it():
    assert positive_roots(model.eliminant_x1_x2_y1(TABLE2)) == pytest.approx([0.8573017])
    assert not on_face(TABLE2, True, True, True, False)


@pytest.mark.parametrize("p", [TABLE1, TABLE3])
def test_p7_as_in_4_4a(p):
    for x1, x2, y1, _ in on_face(p, True, True, True, False):
        x = x1 / x2
        assert x1 == pytest.approx(p.mu1 * (1 + x**2) / (p.delta1 + p.delta2 * x))
        assert y1 == pytest.approx(p.g1 / p.alpha1 * (1 - x1 / p.k1) * (1 + x**2))
        assert y1 == pytest.approx(p.g2 / p.alpha2 * (1 - x2 / p.k2) * (1 + x**2) / x**2)


@pytest.mark.parametrize("p", [TABLE1, TABLE3])
def test_y2_of_4_5a_lacks_a_factor(p):
    ((x1, sigma, y1, y2),) = on_face(p, True, True, True, True)
    assert x1 == pytest.approx(p.mu2 / p.gamma)
    spare = p.g2 * (p.k2 - sigma) / (p.k2 * p.mu2**2)
    assert y1 == pytest.approx(spare * (p.mu2**2 + p.gamma**2 * sigma**2) / p.alpha2)
    first = p.g1 * (p.gamma * p.k1 - p.mu2) / (p.gamma * p.beta * p.k1)
    second = p.gamma**2 * sigma**2 * spare / p.beta
    assert y2 != pytest.approx(first - second)
    assert y2 == pytest.approx(first - second * p.alpha1 / p.alpha2)


def test_the_jacobian_at_p2_is_not_diagonal():
    p = TABLE1
    matrix = np.diag([-p.g1, p.g2, -p.mu1, p.gamma * p.k1 - p.mu2])
    found = model.jacobian(0, [p.k1, 0, 0, 0], p)
    assert not np.allclose(found, matrix)
    matrix[0, 3] = -p.beta * p.k1
    np.testing.assert_allclose(found, matrix)


def test_the_quadratic_factor_at_p5_has_no_mu2():
    p, (x1, y2) = TABLE3, (5 / 8, 45 / 32)
    others = np.poly([-p.mu1, p.g2])
    right = np.array([p.k1, p.g1 * x1, p.k1 * p.beta * p.gamma * x1 * y2])
    as_printed = right + np.array([0, p.k1 * p.mu2, p.g1 * x1 * p.mu2])
    found = [1, *model.characteristic([x1, 0, 0, y2], p)]
    assert not proportional(found, np.polymul(others, as_printed))
    assert proportional(found, np.polymul(others, right))


def test_e1_and_e4_at_p8():
    p = TABLE1
    (point,) = on_face(p, True, True, True, True)
    x1, x2, y1, y2 = point
    total = x1**2 + x2**2
    pi, phi = 2 * x1**2 * x2**2 * y1 / total**2, x1 * x2 / total
    n2 = y1 * (2 * p.delta1 * x1**3 * x2 + p.delta2 * (x1**4 - x1**2 * x2**2)) / total**2
    e1, _, _, e4 = model.characteristic(point, p)
    crowding = p.g1 * x1 / p.k1 + p.g2 * x2 / p.k2
    assert e1 != pytest.approx(crowding - 2 * pi * p.alpha1)
    assert e1 == pytest.approx(crowding - pi * (p.alpha1 + p.alpha2))
    assert e4 != pytest.approx(phi * p.alpha1 * n2 * p.beta * p.gamma * x1**2 * y2)
    assert e4 == pytest.approx(phi * p.alpha2 * n2 * p.beta * p.gamma * x1**2 * y2)


def test_two_interior_points_need_the_reverse_of_the_printed_inequality():
    assert not ELEVEN.gamma * ELEVEN.mu1 <= ELEVEN.delta1 * ELEVEN.mu2
    assert len(model.equilibria(ELEVEN)) == 11
    expected = [[1 / 2, 1 / 3, 91 / 135, 833 / 540], [1 / 2, 1, 2, 3 / 20]]
    assert_same_points(on_face(ELEVEN, True, True, True, True), expected)


def test_the_linear_case_of_4_5b():
    p = TABLE1._replace(mu1=0.45, mu2=0.15, delta1=0.3)  # gamma*mu1 = delta1*mu2
    ((_, sigma, _, _),) = on_face(p, True, True, True, True)
    assert sigma == pytest.approx(p.mu1 / p.delta2)


P8, P4, P7 = (2.5, 1.0801, 2.6105, 0.7859), (1, 1.4, 0, 0), (0.3858, 2.3586, 6.5124, 0)
FIGURES = [
    (TABLE1, (2.49, 2.39, 0.01, 1.60), P8),
    (TABLE1, (2.66, 1.08, 2.55, 0.01), P8),
    (TABLE1, (2.4, 1.1, 2.7, 0.7), P8),
    (TABLE2, (0.7, 1.1, 0.3, 0.4), P4),
    (TABLE3, (0.624, 2.49, 0.01, 1.4064), P7),
    (TABLE3, (0.3, 2.4, 6.4, 0.2), P7),
    (TABLE3, (0.402, 0.684, 8.469, 0.004), P7),
    (TABLE3, (2.47, 0.5, 2.5, 0.02), P7),
    (TABLE3, (0.264, 0.458, 3.76, 1.08), P7),
]


@pytest.mark.parametrize(("p", "start", "end"), FIGURES, ids=[f"figure{i}" for i in range(1, 10)])
def test_where_the_figures_end(p, start, end):
    run = solve_ivp(model.rhs, (0, 1500), start, "DOP853", args=(p,), rtol=1e-9, atol=1e-12)
    assert run.success
    np.testing.assert_allclose(run.y[:, -1], end, atol=5.1e-5, rtol=0)


def test_index_one_shares_the_declaration():
    p, (x1, x2, y1, y2) = farhan_n1.PRESETS["table3"], (1.0, 2.0, 3.0, 4.0)
    gain = (p.delta1 + p.delta2) * x1 * x2 / (x1 + x2)
    assert farhan_n1.rhs(0, [x1, x2, y1, y2], p)[2] == pytest.approx(y1 * (gain - p.mu1))
