"""How near an approximated cube is to its original, in the measures that imaging papers use."""

import numpy as np

_SSIM_SIGMA = 1.5
_SSIM_RADIUS = 5


def image_quality(
    original: np.ndarray, approximated: np.ndarray, valid: np.ndarray
) -> dict[str, float | None]:
    """Mean PSNR (dB) and SSIM over bands, and the mean spectral angle (degrees), on valid pixels.

    Each band's peak is its own range. A measure that is undefined or infinite is None.
    """
    from scipy.ndimage import minimum_filter

    clear = minimum_filter(valid, 2 * _SSIM_RADIUS + 1, mode="constant")
    psnr, ssim = [], []
    dot, original_energy, approximated_energy = np.zeros((3, np.count_nonzero(valid)))
    for band in range(original.shape[2]):
        x, y = (cube[:, :, band].astype(np.float64) for cube in (original, approximated))
        a, b = x[valid], y[valid]
        dot += a * b
        original_energy += a * a
        approximated_energy += b * b
        if peak := np.ptp(a):
            with np.errstate(divide="ignore"):
                psnr.append(10 * np.log10(peak**2 / np.mean((a - b) ** 2)))
            if clear.any():
                ssim.append(_similarity(x / peak, y / peak)[clear].mean())
    lengths = np.sqrt(original_energy * approximated_energy)
    angles = np.degrees(np.arccos(np.clip(dot[lengths > 0] / lengths[lengths > 0], -1, 1)))
    measures = {"psnr": psnr, "ssim": ssim, "spectral_angle": list(angles)}
    return {
        name: float(np.mean(values)) if values and np.isfinite(values).all() else None
        for name, values in measures.items()
    }


def _similarity(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The SSIM map of Wang et al. (2004), for images of range 1."""
    from scipy.ndimage import gaussian_filter

    mx, my, squares, product = (
        gaussian_filter(image, _SSIM_SIGMA, radius=_SSIM_RADIUS)
        for image in (x, y, x * x + y * y, x * y)
    )
    means = mx * mx + my * my
    luminance = (2 * mx * my + 0.01**2) / (means + 0.01**2)
    return luminance * (2 * (product - mx * my) + 0.03**2) / (squares - means + 0.03**2)
