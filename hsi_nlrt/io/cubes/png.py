"""PNG label maps: indexed, grey or in colour."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import FileError
from ...base.memory import require_memory
from ...core.nodata import is_nodata
from ...core.scene import Scene
from . import gdal
from .raw import Pieces, assemble

MAGIC = b"\x89PNG"


def read(path: Path) -> Scene:
    """Through GDAL, which knows 16-bit colour, transparency and world files."""
    scene = gdal.read(path)
    require_memory(4 * scene.cube.nbytes, path.name, "Convert it to a GeoTIFF.")
    values = np.asarray(scene.cube)
    clear = is_nodata(values, scene.nodata).all(axis=2, keepdims=True)
    stored = np.uint16 if np.nanmax(values, initial=0) > 255 else np.uint8
    values = np.where(clear, 0, np.nan_to_num(values)).astype(stored)
    if values.shape[2] == 3 and stored is np.uint16 and (values == values[:, :, :1]).all():
        values = values[:, :, :1]
    with gdal.opened(path) as dataset:
        tags = dataset.tags()
        if scene.class_colors:
            hidden = [value for value, color in dataset.colormap(1).items() if color[3] == 0]
            values[np.isin(values, hidden)] = 0
    names = {int(k[6:]): v for k, v in tags.items() if re.fullmatch(r"CLASS_\d{1,9}", k)}
    return replace(scene, cube=values, nodata=None, class_names=scene.class_names | names)


def write(path: Path, like: Scene, pieces: Pieces) -> None:
    """Pixel values are the class numbers: indexed colour up to 255, 16-bit grey beyond."""
    from PIL import Image
    from PIL.PngImagePlugin import PngInfo

    dtype = like.cube.dtype
    if dtype.kind != "u" or dtype.itemsize > 2:
        raise FileError(f"{path.name}: a PNG holds class numbers up to 65535. Write .tif instead.")
    image = Image.fromarray(assemble(like.cube.shape, dtype, pieces, "A PNG map")[:, :, 0])
    if dtype.itemsize == 1:
        image.putpalette(
            [level for v in range(256) for level in like.class_colors.get(v, (0,) * 3)]
        )
    info = PngInfo()
    for value, name in like.class_names.items():
        info.add_itxt(f"CLASS_{value}", name)
    image.save(path, "PNG", pnginfo=info, transparency=0)
    if like.transform is not None:
        gdal.write_side_grid(path, like)
