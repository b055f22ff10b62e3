"""Which values and pixels hold no data."""

import numpy as np

# With fewer bands, a pixel at the type's maximum may be a white object.
BANDS_TO_TELL_FILL = 8
# With fewer, a pixel of zeros may be a black one: in bytes, as in a photograph, and in wider types.
_BANDS_TO_TELL_ZEROS = {True: 5, False: 3}
_HIGHEST_SENTINEL = -999.0  # a float: NumPy 2.0.0 can crash on integers outside an array's type


def is_nodata(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """Where `values` are NaN, infinite or the fill value."""
    if values.dtype.kind != "f":
        if nodata is None or not float(nodata).is_integer() or values.dtype.kind == "b":
            return np.zeros_like(values, bool)
        storable = np.iinfo(values.dtype).min <= nodata <= np.iinfo(values.dtype).max
        return values == int(nodata) if storable else np.zeros_like(values, bool)
    missing = ~np.isfinite(values)
    if nodata is not None and abs(nodata) > 1e30:  # headers round these in many ways
        missing |= np.sign(nodata) * values > np.float64(1e30)
    elif nodata is not None and np.isfinite(nodata):
        with np.errstate(over="ignore"):
            missing |= values == values.dtype.type(nodata)
    return missing


def missing_values(cube: np.ndarray, nodata: float | None) -> np.ndarray:
    """As `is_nodata`. But dark ground reads 0 in some bands, so a nodata of 0 must fill all."""
    missing = is_nodata(cube, nodata)
    if nodata == 0:
        return is_nodata(cube, None) | missing.all(axis=2, keepdims=True)
    return missing


def is_fill(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """Pixels of undeclared fill: 0, -999 or less, or the type's maximum, in every band.

    Declaring NaN as nodata says that every number is data.
    """
    first, bands = values[:, :, 0], values.shape[2]
    if (nodata is not None and np.isnan(nodata)) or values.dtype.kind == "b":
        return np.zeros(first.shape, bool)
    # One band may be of depths, which are far below 0 too.
    fill = first <= _HIGHEST_SENTINEL if bands > 1 else (first == -9999.0) | (first <= -32767.0)
    if bands >= _BANDS_TO_TELL_ZEROS[values.dtype.itemsize == 1]:
        fill |= first == 0
    if values.dtype.kind != "f" and bands >= BANDS_TO_TELL_FILL:
        fill |= first == np.iinfo(values.dtype).max
    fill[fill] = (values[fill] == first[fill][:, None]).all(axis=1)
    return fill
