"""Draw the log-exp trajectory beside the log-barrier path. Usage: two_paths.py [PICTURE.png]"""

import sys

import numpy as np
from matplotlib.figure import Figure

import sparselp

c = np.array([-1.0, -0.35])
A, b = np.array([[-1.0, 2.0], [1.0, 2.0], [3.0, 1.0], [1.0, -1.0]]), np.array([4.0, 8.0, 11.0, 3.0])
corners = np.array([[0, 0], [3, 0], [3.5, 0.5], [2.8, 2.6], [2, 3], [0, 2]])
problem, ts = sparselp.Problem(c, A, row_upper=b), np.geomspace(100, 1e-4, 120)


def barrier_path() -> np.ndarray:
    """The minimisers of c'x - t sum(log(slacks)), by damped Newton steps."""
    G, h = np.vstack((A, -np.eye(2))), np.append(b, [0, 0])
    x, points = np.ones(2), []
    for t in ts:
        for _ in range(30):
            scaled = G / (h - G @ x)[:, None]
            gradient = c / t + scaled.sum(axis=0)
            step = np.linalg.solve(scaled.T @ scaled, -gradient)
            x = x + step / (1 + np.sqrt(abs(gradient @ step)))
        points.append(x)
    return np.array(points)


paths = {
    "log-exp, mu optimal (the paper)": np.array([p.x for p in sparselp.trajectory(problem, ts)]),
    "log-exp, Phi = 0 (the path method)": np.array([p.x for p in sparselp.trajectory(problem, ts, "root")]),
    "log-barrier": barrier_path(),
}
figure = Figure(figsize=(6.2, 5.6), dpi=110, layout="constrained")
axes = figure.subplots()
axes.fill(*corners.T, facecolor="0.95", edgecolor="0.4")
for (label, points), style in zip(paths.items(), ("-", "--", "-"), strict=True):
    axes.plot(*points.T, style, marker="o", markevery=[0], label=label)
    print(f"{label}: from {points[0].round(2)} to {points[-1].round(2)}")
axes.plot(*sparselp.solve(problem).x, "k*", markersize=13, label="optimum")
axes.set(
    xlabel="$x_1$",
    ylabel="$x_2$",
    aspect="equal",
    title="min $-x_1 - 0.35 x_2$, as t falls from 100 (dots) to 0",
)
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig(picture := sys.argv[1] if len(sys.argv) > 1 else "two-paths.png")
print(f"wrote {picture}")
