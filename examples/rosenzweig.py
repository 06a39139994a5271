import sympy as sp

from derive import Model

x, y, r, K, a, h, e, m = sp.symbols("x y r K a h e m", positive=True)
eaten = a * x * y / (1 + a * h * x)
model = Model(
    "rosenzweig",
    {x: r * x * (1 - x / K) - eaten, y: e * eaten - m * y},
    values={r: 1, K: 3, a: 1, h: 0.5, e: 0.5, m: "1/4"},
    presets={"enriched": {K: 8}},
)
