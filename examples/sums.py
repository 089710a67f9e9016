"""Run the models of docs/examples.md, and draw their answers."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from matplotlib import pyplot as plt

page, names = Path(__file__).parents[1] / "docs/examples.md", {}
exec("".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), names)
found = SimpleNamespace(**names)

figure, axes = plt.subplot_mosaic("aceg;bdfh;PPPP", figsize=(10, 7), layout="constrained")
signed = {"cmap": "RdBu_r", "vmin": -15, "vmax": 15}
unit, photons = signed | {"vmin": -0.4, "vmax": 0.4}, {"cmap": "gray", "vmin": 0, "vmax": 50}
pictures = {
    "inverse of S": (np.linalg.inv(found.S), unit),
    "graphical lasso": (found.precision, unit),
    "with outliers": (found.M, signed),
    "robust PCA": (found.low_rank, signed),
    "half of the entries": (np.where(found.seen, found.observed, np.nan), signed),
    "matrix completion": (found.completed, signed),
    "photon counts": (found.counts.reshape(found.scene.shape), photons),
    "Poisson deblurring": (found.sharp, photons),
}
for key, (title, (picture, style)) in zip("abcdefgh", pictures.items(), strict=True):
    axes[key].imshow(picture, aspect="auto", **style)
    axes[key].set(title=title, xticks=[], yticks=[])
axes["P"].bar(range(len(found.held)), found.trades.x[np.argsort(found.returns)], label="new")
axes["P"].axhline(found.held[0], color="black", linewidth=1, label="held before")
axes["P"].set(title="portfolio", xlabel="assets, by rising expected return", ylabel="share")
axes["P"].legend()
figure.savefig("sums.png", dpi=90)
