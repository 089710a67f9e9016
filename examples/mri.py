"""Compressed-sensing MRI: a complex image from a seventh of its Fourier coefficients."""

import numpy as np
import pylops
from matplotlib import pyplot as plt
from skimage import data, transform

import vmip

rng, SIZE, SPOKES = np.random.default_rng(0), 256, 36
row, column = np.ogrid[-1 : 1 : SIZE * 1j, -1 : 1 : SIZE * 1j]
phantom = transform.resize(data.shepp_logan_phantom(), (SIZE, SIZE))
image = phantom * np.exp(1j * (row + column**2))

# The scanner measures the frequencies along some lines through the origin.
sampled, radii = np.zeros((SIZE, SIZE), bool), np.arange(-SIZE // 2, SIZE // 2, 0.5)
for angle in np.pi * np.arange(SPOKES) / SPOKES:
    sampled[tuple(np.rint(np.outer([np.cos(angle), np.sin(angle)], radii)).astype(int))] = True
fourier = pylops.signalprocessing.FFT2D(image.shape, norm="ortho", dtype=complex)
scanner = pylops.Restriction(image.size, np.flatnonzero(sampled), dtype=complex) @ fourier
samples = scanner @ image.ravel() + rng.normal(0, 0.005, (sampled.sum(), 2)) @ [1, 1j]

result = vmip.tv_restore(scanner, samples, weight=0.002, shape=image.shape, tol=1e-4)

zero_filled = (scanner.H @ samples).reshape(image.shape)
errors = [np.linalg.norm(x - image) / np.linalg.norm(image) for x in (zero_filled, result.x)]
pictures = {
    f"{sampled.mean():.0%} of the frequencies": np.fft.fftshift(sampled),
    f"inverse transform: {errors[0]:.0%} error": abs(zero_filled),
    f"tv_restore: {errors[1]:.0%} error": abs(result.x),
}
figure, axes = plt.subplots(1, 4, figsize=(11, 3.1), layout="constrained")
for panel, (title, picture) in zip(axes, pictures.items(), strict=False):
    panel.imshow(picture, cmap="gray", vmin=0, vmax=0.6)
    panel.set_title(title)
axes[3].imshow(np.ma.masked_where(abs(result.x) < 0.05, np.angle(result.x)), cmap="viridis")
axes[3].set_title("its phase")
plt.setp(axes, xticks=[], yticks=[])
figure.savefig("mri.png", dpi=90)
