"""Every writer, with a full disk, an error, Ctrl+C or a kill at a random point."""

import errno
import os
import random
import shutil
import sys
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.io.cubes import formats
from tests.outputs.writers import WRITERS, contents

pytestmark = [
    pytest.mark.usefixtures("inputs"),
    pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits"),
]
ROUNDS = int(os.environ.get("HSI_NLRT_TEST_ROUNDS", 1))  # more of them search longer
DIGITS = 8  # by which the text of a duration may vary
# A header or an index is taken away while the files that it describes are swapped.
IN_PARTS = (".hdr", ".img", ".shp")


@contextmanager
def room_for(size):
    """The disk is full for any file that reaches so many bytes."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def before_each_step(action):
    """Calls `action` with the number of each step that changes the folder of outputs."""
    numbers, folder = count(), Path("out").absolute()

    def watched(function):
        def step(first, *others, **keywords):
            if isinstance(first, int) or Path(first).absolute().is_relative_to(folder):
                action(next(numbers))
            return function(first, *others, **keywords)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink", "link", "fsync"):
            patch.setattr(os, name, watched(getattr(os, name)))
        yield


def restore(folder):
    shutil.rmtree("out")
    shutil.copytree(folder, "out")


def is_like(files, others):
    """Some formats hold a time, so no two runs write the same bytes."""
    timed = (".gpkg", ".mat", ".npz", ".json")
    return files.keys() == others.keys() and all(
        abs(len(own) - len(others[name])) <= DIGITS if name.endswith(timed) else own == others[name]
        for name, own in files.items()
    )


def test_every_format_of_rasters_is_tried():
    assert {Path(name).suffix for name in WRITERS} | {".tiff"} >= set(formats.WRITERS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_failure_leaves_the_earlier_output_whole(name, capfd):
    write, rng = WRITERS[name], random.Random(name)
    write(0)
    old, kills = contents(shutil.copytree("out", "old")), []
    with before_each_step(lambda step: kills.append(shutil.copytree("out", f"kill{step}"))):
        write(1)
    new = contents()
    assert old[name] != new[name] or name.endswith((".hdr", ".shp"))

    for left in map(contents, kills):
        assert all(content in (old.get(n), new.get(n)) for n, content in left.items())
        if not name.endswith(IN_PARTS):
            assert name in left
        elif name.replace(".img", ".hdr") in left:
            parts = [n for n in new if n.endswith((*IN_PARTS, ".dbf", ".shx"))]
            assert any(all(left[n] == whole[n] for n in parts) for whole in (old, new))

    largest = max(map(len, new.values())) - DIGITS * name.endswith(".npz")
    for _ in range(ROUNDS):
        restore(rng.choice(kills))
        write(1)
        assert is_like(contents(), new)

        restore("old")
        for room in (rng.randrange(largest), largest - rng.randint(1, min(largest, 64))):
            with pytest.raises(InputError, match="Cannot"), room_for(room):
                write(1)
            assert (contents(), len(list(Path("out").iterdir()))) == (old, len(old)), room

        at, error = rng.randrange(len(kills)), rng.choice([OSError(errno.EIO, ""), SystemExit()])

        def fail(step, at=at, error=error):
            if step == at:
                raise error

        expected = old
        with suppress(InputError, SystemExit), before_each_step(fail):
            write(1)
            expected = None  # the step could be done without
        assert contents() == expected if expected else is_like(contents(), new), at
    assert not capfd.readouterr().err


def test_a_full_disk_stops_a_set_and_keeps_its_maps():
    hsi_nlrt.predict("model.npz", "near0", out="out")
    old = contents()
    shutil.copytree("near1", "near0", dirs_exist_ok=True)
    with pytest.raises(InputError, match="Cannot write"), room_for(len(old["a.tif"]) // 2):
        hsi_nlrt.predict("model.npz", "near0", out="out")
    assert contents() == old
