import struct
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from hsi_nlrt import InputError, Scene, load_scene
from hsi_nlrt.io.cubes import video
from hsi_nlrt.io.cubes.writing import write_raster
from tests.scenes import GRID, UTM, write_geotiff

CUBE = np.arange(20 * 15 * 6, dtype=np.uint16).reshape(20, 15, 6)
LABELS = (CUBE[:, :, 0] % 5).astype(np.uint8)
CENTRES = np.linspace(400, 900, 6)


def assert_cube(scene):
    np.testing.assert_array_equal(scene.cube, CUBE)


def test_mat_parts_are_found_without_names():
    mask = np.uint8(LABELS > 0)
    savemat(
        "a.mat",
        {
            "hsi": {"Data": CUBE, "info": {"wavelength": CENTRES / 1000}},
            "gt": LABELS * 1.0,
            "mask": mask,
        },
    )
    scene = load_scene("a.mat")
    assert_cube(scene)
    np.testing.assert_array_equal(scene.labels, LABELS)
    np.testing.assert_allclose(scene.wavelengths, CENTRES)


def test_a_bands_by_pixels_matrix():
    matrix = CUBE.reshape(-1, 6, order="F").T
    savemat("a.mat", {"V": matrix, "nRow": np.uint8(20), "nCol": np.uint8(15)})
    assert_cube(load_scene("a.mat"))
    savemat("b.mat", {"V": matrix})
    with pytest.raises(InputError, match=r"V \(6 x 300\)"):
        load_scene("b.mat")


def test_mat_73_axes_are_reversed():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["cube"], file["gt"], file["wavelengths"] = CUBE.T, LABELS.T, CENTRES[None]
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    scene = load_scene("a.mat")
    assert_cube(scene)
    np.testing.assert_array_equal(scene.labels, LABELS)


def test_netcdf_4_dimensions_and_grid():
    with h5py.File("a.nc", "w") as file:
        cube = file.create_dataset("reflectance", data=CUBE.transpose(2, 0, 1), chunks=(2, 8, 8))
        cube.attrs.update({"_FillValue": [9], "scale_factor": 1e-4})
        axes = {
            "wavelength": CENTRES,
            "y": 5806985 - 30 * np.arange(20),
            "x": 366015 + 30 * np.arange(15),
        }
        for dimension, (name, values) in zip(cube.dims, axes.items(), strict=True):
            file[name] = values
            file[name].make_scale(name)
            dimension.attach_scale(file[name])
        file.create_dataset("crs", data=0).attrs["crs_wkt"] = UTM
    scene = load_scene("a.nc")
    assert_cube(scene)
    assert (scene.nodata, scene.scale[0], scene.transform, scene.crs) == (9, 1e-4, GRID, UTM)


def test_several_candidates_are_listed():
    np.savez("a.npz", before=CUBE + 1, after=CUBE, train_labels=LABELS, test_labels=LABELS + 1)
    with pytest.raises(InputError, match="before.*after.*variable"):
        load_scene("a.npz")
    with pytest.raises(InputError, match="train_labels.*test_labels.*labels_variable"):
        load_scene("a.npz", variable="after")
    with pytest.raises(InputError, match="Did you mean 'after'"):
        load_scene("a.npz", variable="aftr")
    scene = load_scene("a.npz", variable="after", labels_variable="train_labels")
    assert_cube(scene)
    np.testing.assert_array_equal(scene.labels, LABELS)


@pytest.mark.parametrize("stored", [CUBE, np.asfortranarray(CUBE), CUBE.astype(">u2")])
def test_npy(stored):
    np.save("a.npy", stored)
    assert_cube(load_scene("a.npy"))


def test_bands_first_needs_to_be_said():
    np.save("a.npy", CUBE.transpose(2, 0, 1))
    with pytest.raises(InputError, match="band_axis=0"):
        load_scene("a.npy", LABELS)
    assert_cube(load_scene("a.npy", LABELS, band_axis=0))


@pytest.mark.parametrize("order", "<>")
def test_erdas_lan(order):
    header = (b"HEAD74" + struct.pack(order + "HH6xii", 2, 6, 15, 20)).ljust(128, b"\0")
    Path("a.lan").write_bytes(header + CUBE.transpose(0, 2, 1).astype(order + "i2").tobytes())
    Path("a.spc").write_text("FILE x\n---\n" + "".join(f"{c:.2f}\t9.7\n" for c in CENTRES))
    assert_cube(load_scene("a.lan"))
    np.testing.assert_allclose(load_scene("a.lan").wavelengths, CENTRES)


def test_geotiff_tags():
    with rasterio.open(write_geotiff("a.tif", CUBE, nodata=7, compress="lzw"), "r+") as file:
        for band, centre in enumerate(CENTRES, 1):
            file.update_tags(band, wavelength=centre / 1000, bbl=int(band != 3))
    scene = load_scene("a.tif")
    assert_cube(scene)
    assert (scene.bad_bands, scene.nodata, scene.transform) == ((3,), 7, GRID)
    np.testing.assert_allclose(scene.wavelengths, CENTRES)


@pytest.mark.parametrize("suffix", [".tif", ".mat", ".npy", ".npz", ".h5"])
def test_truncated_files_are_refused(suffix):
    path = Path("a" + suffix)
    if suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["cube"] = CUBE
    else:
        writers = {".tif": write_geotiff, ".npy": np.save, ".npz": np.savez}
        writers.get(suffix, lambda path, cube: savemat(path, {"cube": cube}))(path, CUBE)
    assert_cube(load_scene(path))
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="truncated"):
        load_scene(path)


@pytest.mark.parametrize("suffix", [".tif", ".hdr", ".img", ".mat", ".npy"])
@given(
    shape=st.tuples(st.integers(2, 9), st.integers(2, 9), st.integers(2, 5)),
    dtype=st.sampled_from(["u1", "u2", "i4", "f4", "f8"]),
    degrees=st.sampled_from([0, 0, 20, -66]),
)
def test_writers_round_trip(suffix, shape, dtype, degrees):
    cube = np.random.default_rng(0).integers(200, size=shape).astype(dtype)
    cos, sin = 30 * np.cos(np.radians(degrees)), 30 * np.sin(np.radians(degrees))
    scene = Scene(
        cube,
        None,
        400.25 + 10 * np.arange(shape[2]),
        crs=UTM,
        transform=(cos, sin, 366000, sin, -cos, 5807000),
    )
    scene = replace(scene, nodata=3, bad_bands=(2,), scale=np.full(shape[2], 0.01))
    windows = [(slice(0, shape[0]), columns) for columns in (slice(1, shape[1]), slice(0, 1))]
    write_raster(Path("out" + suffix), scene, [(window, cube[window]) for window in windows])
    loaded = load_scene("out" + suffix)
    np.testing.assert_array_equal(loaded.cube, cube, strict=True)
    if suffix != ".npy":
        for name in ("wavelengths", "transform", "nodata", "bad_bands", "scale"):
            np.testing.assert_allclose(getattr(loaded, name), getattr(scene, name), atol=1e-7)
        assert rasterio.CRS.from_wkt(loaded.crs).to_epsg() == 32633


@pytest.mark.parametrize(("tag", "chroma"), [("C420jpeg", 12), ("C444", 30), ("Cmono", 0)])
def test_y4m(tag, chroma):
    luma = np.arange(30, dtype=np.uint8).reshape(2, 3, 5)
    frames = b"".join(b"FRAME\n" + frame.tobytes() + bytes(chroma) for frame in luma)
    (path := Path("a.y4m")).write_bytes(f"YUV4MPEG2 W5 H3 F25:1 {tag}\n".encode() + frames)
    np.testing.assert_array_equal(video.read(path, None), luma.transpose(1, 2, 0))
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="frame 2"):
        video.read(path, None)


def test_raw_video_needs_its_size():
    for name in ("clip.yuv", "clip_qcif.yuv"):
        Path(name).write_bytes(bytes(176 * 144 * 3))
    assert video.read(Path("clip_qcif.yuv"), None).shape == (144, 176, 2)
    assert video.read(Path("clip.yuv"), "88x72").shape == (72, 88, 8)
    for size in (None, "100x100"):
        with pytest.raises(InputError, match="frame_size"):
            video.read(Path("clip.yuv"), size)
