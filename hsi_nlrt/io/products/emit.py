"""EMIT: a swath like any other, with its cloud flags in a file beside it."""

import glob
import re
from dataclasses import replace

from ...base.arrays.lazy import Cropped
from ...base.arrays.windows import whole_window
from ...base.events import note, warn
from ...core.scene import Scene
from ..containers.container import Container
from ..containers.variables import read_cube
from ..cubes.formats import open_file


def read(file: Container, variable: str | None) -> Scene | None:
    name = file.path.name
    if variable is not None or not re.match(r"EMIT_L(2A_RFL|1B_RAD)(_|\.)", name):
        return None
    scene = read_cube(file, None, None)
    beside = file.path.with_name(re.sub("L(2A_RFL|1B_RAD)", "L2A_MASK", name))
    if not beside.is_file():  # the mask has versions of its own
        pattern = re.sub(r"MASK_\d{3}_", "MASK_[0-9][0-9][0-9]_", glob.escape(beside.name))
        beside = max(file.path.parent.glob(pattern), default=beside)
    if not beside.is_file() or not isinstance(masks := open_file(beside), Container):
        note(f"{beside.name} is not beside the scene, so its clouds are not removed.")
        return scene
    flags = masks.find("mask", lambda v: len(v.shape) == 3 and v.shape[:2] == scene.cube.shape[:2])
    if flags is None:
        warn(f"{beside.name} does not fit the scene, so its clouds are not removed.")
        return scene
    first = Cropped(flags.values, (*whole_window(scene.cube), slice(0, 1)))  # "Cloud flag"
    return replace(scene, _clouds=(first, beside.name), _files=(*scene._files, beside))
