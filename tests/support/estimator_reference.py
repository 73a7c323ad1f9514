"""Table 4.1 for three positive, unevenly spaced readings, straight from its formulas.

Nothing here comes from the firmware. It works in 60-digit decimals, and finds each minimum by
searching the criterion itself.
"""

from decimal import Decimal, localcontext

SIGMAS = [1, 2, 0.5]
COVARIANCE = [[4, 1, 0.5], [1, 2, -0.25], [0.5, -0.25, 1]]
PARAMETERS = {
    5: {"sigmas": SIGMAS},
    8: {"a": 0.75, "b": -0.5},
    9: {"covariance": COVARIANCE},
    13: {"k": -2.5},
    18: {"k": 1.5},
    20: {"k": -3.5},
    21: {"k": 3},
    22: {"a": 2.5},
    24: {"a": 0.75},
    26: {"a": 1.25},
    27: {"a": 1.5},
}


def reference(readings):
    """{row: value}, with the parameters above."""
    with localcontext(prec=60):
        x = [Decimal(v) for v in readings]
        rows = _means(x) | _criteria(x) | _rejections(x)
        rows[74] = sum(rows[row] for row in (1, 2, 3, 4)) / 4
        return {row: float(value) for row, value in sorted(rows.items())}


def _parameter(row, key):
    return Decimal(PARAMETERS[row][key])


def _gaps(x):
    return [abs(x[1] - x[2]), abs(x[0] - x[2]), abs(x[0] - x[1])]


def _weigh(x, weights):
    return sum(w * v for w, v in zip(weights, x, strict=True)) / sum(weights)


def _means(x):
    x1, x2, x3 = x
    d, third = _gaps(x), Decimal(1) / 3
    a, b, shift = _parameter(8, "a"), _parameter(8, "b"), _parameter(22, "a")
    k20, k21 = _parameter(20, "k"), _parameter(21, "k")
    products = [d[1] * d[2], d[0] * d[2], d[0] * d[1]]
    (p, q, r), (_, s, t), (_, _, u) = [[Decimal(v) for v in row] for row in COVARIANCE]
    adjugate = [
        [s * u - t * t, r * t - q * u, q * t - r * s],
        [r * t - q * u, p * u - r * r, q * r - p * t],
        [q * t - r * s, q * r - p * t, p * s - q * q],
    ]
    return {
        1: sum(x) / 3,
        2: (x1 * x2 * x3) ** third,
        3: 3 / (1 / x1 + 1 / x2 + 1 / x3),
        4: (sum(v * v for v in x) / 3).sqrt(),
        5: _weigh(x, [1 / Decimal(sigma) ** 2 for sigma in SIGMAS]),
        6: (x1 + x2) / 2,
        7: -x1 + x2 + x3,
        8: (1 - a - b) * x1 + a * x2 + b * x3,
        9: _weigh(x, [sum(row) for row in adjugate]),
        10: (x1 * x2 + x2 * x3 + x1 * x3) / sum(x),
        11: _weigh(x, x),
        12: _weigh(x, [v**3 for v in x]),
        13: _weigh(x, [v ** _parameter(13, "k") for v in x]),
        14: _weigh(x, [v.exp() for v in x]),
        15: _weigh(x, [1 / v for v in d]),
        16: _weigh(x, d),
        17: _weigh(x, [v * v for v in d]),
        18: _weigh(x, [v ** _parameter(18, "k") for v in d]),
        19: _weigh(x, [v.exp() for v in d]),
        20: (sum(v**k20 for v in x) / 3) ** (1 / k20),
        21: _weigh([v**k21 for v in x], [1 / sigma**2 for sigma in products]) ** (1 / k21),
        22: ((x1 + shift) * (x2 + shift) * (x3 + shift)) ** third - shift,
        23: (sum(v.exp() for v in x) / 3).ln(),
    }


def _criteria(x):
    a24, a26, a27 = (_parameter(row, "a") for row in (24, 26, 27))
    losses = {
        24: lambda r: (r * r + a24 * a24).sqrt() - a24,
        25: lambda r: r + r * r,
        26: lambda r: r * r / 2 if r < a26 else a26 * r - a26 * a26 / 2,
        27: lambda r: min(r * r, a27 * a27) / 2,
    }
    return {row: _search(x, loss) for row, loss in losses.items()}


def _search(x, loss):
    """The best of a grid over the readings, then of ever finer grids round it."""
    low, high, steps = min(x), max(x), 1000
    for _ in range(20):
        step = (high - low) / steps
        grid = [low + i * step for i in range(steps + 1)]
        best = min(grid, key=lambda at: sum(loss(abs(v - at)) for v in x))
        low, high, steps = best - step, best + step, 10
    return best


def _rejections(x):
    d, e = _gaps(x), [abs(v - sum(x) / 3) for v in x]
    pair = min([(0, 1), (0, 2), (1, 2)], key=lambda ij: abs(x[ij[0]] - x[ij[1]]))
    picks = [
        x.index(max(x)),
        x.index(min(x)),
        x.index(sorted(x)[1]),
        3 - sum(pair),
        d.index(max(d)),
        e.index(min(e)),
        d.index(min(d)),
        e.index(max(e)),
    ]
    rows = {28 + n: x[i] for n, i in enumerate(picks[:6])}
    for n, dropped in enumerate(picks):
        p, q = (v for i, v in enumerate(x) if i != dropped)
        squares = p * p + q * q
        five = [(p + q) / 2, (p * q).sqrt(), 2 / (1 / p + 1 / q), (squares / 2).sqrt()]
        rows.update(enumerate([*five, squares / (p + q)], 34 + 5 * n))
    return rows
