"""The models of format 3, which held their bands and classes as loose fields."""

from typing import Any

import numpy as np

from ....base.archive import migration
from ....base.arrays.colors import Color
from ....core.bands import BandSet
from ....core.target import Target
from ....features.layers import Layer
from ...spatial.prior import GeodesicPrior
from ..model import FeatureModel, Model


@migration("layer")
def _layer(name: str, middle: np.ndarray, **fields: Any) -> Layer:
    return Layer(name, BandSet(len(middle)), middle, **fields)


@migration("spectral-model")
def flat_model(values: np.ndarray, names: list[str], colors: list[Color], **rest: Any) -> Model:
    def taken(*keys: str) -> dict[str, Any]:
        return {key: rest.pop(key) for key in keys if key in rest}

    about = taken("wavelengths", "fwhm", "scale", "offset")
    bands = BandSet(rest.pop("band_count"), names=rest.pop("band_names", ()), **about)
    parts = taken("scaling", "solver", "rank", "basis", "extractor", "layers")
    target = Target(
        values,
        dict(zip(values.tolist(), names, strict=True)),
        dict(zip(values.tolist(), colors, strict=True)),
    )
    return Model(FeatureModel(bands, **parts), target=target, **rest)


@migration("geodesic-prior")
def _prior(longest_tested: float, **fields: Any) -> GeodesicPrior:
    return GeodesicPrior(**fields)
