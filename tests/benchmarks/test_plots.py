import numpy as np
from PIL import Image

from benchmarks.records.plots import plot_convergence


def test_a_long_legend_is_not_cut_off(tmp_path):
    curve = {"game": "river", "curve_seconds": [1, 10], "curve_percents": [10, 1]}
    rows = [{**curve, "solver": f"a solver with a long name, number {n}"} for n in range(5)]
    plot_convergence(rows, tmp_path / "plot.png")
    with Image.open(tmp_path / "plot.png") as image:
        greys = np.asarray(image.convert("L"))
    assert (greys[:, [0, -1]] == 255).all()
