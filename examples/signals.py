"""A trend filter, a deblurred photograph, and a CT reconstruction through PyLops."""

import numpy as np
import pylops
from matplotlib import pyplot as plt
from scipy import sparse
from skimage import data, transform

import vmip

rng, SIZE = np.random.default_rng(0), 128
figure, axes = plt.subplot_mosaic("TTTT;abcd", figsize=(10, 5.2), layout="constrained")

series = np.interp(np.arange(600), [0, 150, 260, 450, 600], [0, 6, 2, 3, 8]) + rng.normal(size=600)
series[300:360] = np.nan
axes["T"].plot(series, ".", color="0.7", markersize=3)
axes["T"].plot(vmip.trend_filter(series, weight=1000.0).x)
axes["T"].set_title("trend_filter, with missing values")

photograph = transform.resize(data.camera() / 255, (SIZE, SIZE))
blur = pylops.Smoothing2D((7, 7), photograph.shape)
blurred = blur @ photograph + rng.normal(0, 0.005, photograph.shape)
sharp = vmip.tv_restore(blur, blurred, 5e-4, shape=photograph.shape, bounds=(0, 1), tol=1e-3)

# At each angle, a pixel falls between two detectors. Any PyLops operator would do here.
phantom, DETECTORS = transform.resize(data.shepp_logan_phantom(), (SIZE, SIZE)), 3 * SIZE // 2
(row, column), views = np.indices(phantom.shape).reshape(2, -1) - (SIZE - 1) / 2, []
for angle in np.pi * np.arange(20) / 20:
    below, share = np.divmod(row * np.cos(angle) + column * np.sin(angle) + DETECTORS / 2, 1)
    where = np.r_[below, below + 1].astype(int), np.tile(np.arange(SIZE**2), 2)
    view = sparse.csr_matrix((np.r_[1 - share, share], where), (DETECTORS, SIZE**2))
    views.append(pylops.MatrixMult(view))
scanner = pylops.VStack(views)
sinogram = scanner @ phantom.ravel() + rng.normal(0, 0.05, scanner.shape[0])
scan = vmip.tv_restore(
    scanner, sinogram, 0.1, shape=phantom.shape, bounds=(0, None), tol=1e-2, time_limit=10
)

pictures = {
    "blurred": blurred,
    "tv_restore": sharp.x,
    "20 projections": sinogram.reshape(20, DETECTORS).repeat(9, axis=0),
    "tv_restore ": scan.x,
}
for key, (title, picture) in zip("abcd", pictures.items(), strict=True):
    axes[key].imshow(picture, cmap="gray")
    axes[key].set(title=title, xticks=[], yticks=[])
figure.savefig("signals.png", dpi=90)
