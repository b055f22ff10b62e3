"""Sentinel-2, Landsat and other scenes with a file for each band, as they are downloaded."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

import hsi_nlrt
from hsi_nlrt import InputError, load_scene
from tests.io.plots import announced, valid_pixels
from tests.scenes import GRID, UTM, cli_json, make_scene, sparse_labels, write_geotiff

SIZES = {"01": 60, "02": 10, "03": 10, "04": 10, "05": 20, "08": 10, "8A": 20, "11": 20}
SCENE = make_scene(36, 48, len(SIZES), field=12)
LANDSAT = "LC09_L1TP_112081_20220209_20220209_02_T1"


def write_jpeg2000(path, planes, size, **tiles):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    planes = np.moveaxis(np.atleast_3d(planes), 2, 0)
    grid = {"crs": UTM, "transform": rasterio.Affine(size, 0, GRID[2], 0, -size, GRID[5])}
    lossless = {"dtype": planes.dtype, "quality": 100, "reversible": "YES"} | tiles
    with rasterio.open(path, "w", "JP2OpenJPEG", *planes.shape[::-1], **grid, **lossless) as file:
        file.write(planes)


def write_safe(level, shift=1000):
    """With a cloud over the first 6 x 6 pixels, and no data in the last 6 rows."""
    root = Path(f"S2B_MSIL{level}_20230601T101031_N0{509 if shift else 300}_R022_T33UUU_1.SAFE")
    granule, start = root / f"GRANULE/L{level}_T33UUU_A1_1", "T33UUU_20230601T101031"
    stored, flags = np.uint16(SCENE.cube + shift), np.zeros((36, 48), "u1")
    stored[30:], flags[:6, :6] = 0, 1
    for index, (band, finest) in enumerate(SIZES.items()):
        for size in {finest, 60} if level == "2A" else {finest}:
            name = f"R{size}m/{start}_B{band}_{size}m" if level == "2A" else f"{start}_B{band}"
            plane = stored[:: size // 10, :: size // 10, index]
            write_jpeg2000(granule / f"IMG_DATA/{name}.jp2", plane, size)
    if level == "2A":
        write_jpeg2000(granule / f"IMG_DATA/R20m/{start}_SCL_20m.jp2", 4 + 5 * flags[::2, ::2], 20)
    else:
        masks = np.dstack([flags, 0 * flags, 1 - flags])[::6, ::6]
        write_jpeg2000(granule / "QI_DATA/MSK_CLASSI_B00.jp2", masks, 60)
    write_jpeg2000(granule / "QI_DATA/MSK_DETFOO_B02.jp2", flags, 10)
    tag = "BOA_ADD_OFFSET" if level == "2A" else "RADIO_ADD_OFFSET"
    offsets = "".join(f'<{tag} band_id="{i}">-{shift}</{tag}>' for i in range(13 * bool(shift)))
    centre = '<Spectral_Information bandId="8"><CENTRAL>864.0</CENTRAL></Spectral_Information>'
    (root / f"MTD_MSIL{level}.xml").write_text(f'<n:p xmlns:n="x">{offsets}{centre}</n:p>')
    return root


def physical(scene):
    return np.asarray(scene.cube) * scene.scale + scene.offset


@pytest.mark.parametrize("form", ["folder", "zip", "metadata", "unpacked"])
@pytest.mark.parametrize("level", ["1C", "2A"])
def test_sentinel_2(level, form):
    root = write_safe(level)
    archive = shutil.make_archive("zips/product", "zip", ".", root.name)
    given = {"zip": archive, "metadata": root / f"MTD_MSIL{level}.xml", "unpacked": "."}.get(
        form, root
    )
    scene, valid = load_scene(given), np.ones((36, 48), bool)
    valid[30:] = valid[:6, :6] = False
    assert scene.transform[0] == 10
    assert_allclose(scene.wavelengths, [442.7, 492.7, 559.8, 664.6, 704.1, 832.8, 864, 1613.7])
    assert_array_equal(valid_pixels(given), valid)
    for index, size in enumerate(size // 10 for size in SIZES.values()):
        expected = SCENE.cube[::size, ::size, index].repeat(size, 0).repeat(size, 1) / 1e4
        assert_allclose(physical(scene)[valid, index], expected[valid], atol=1e-6)
    assert valid_pixels(given, exclude="none")[:30].all()


def test_products_from_before_and_after_2022_are_one_set():
    old, new = write_safe("2A", shift=0), write_safe("2A")
    shutil.make_archive("zips/" + old.name, "zip", ".", old.name)
    shutil.make_archive("zips/" + new.stem, "zip", ".", new.name)
    result = hsi_nlrt.classify("zips", {old.stem: sparse_labels(SCENE.labels, 30)}, adapt="none")
    assert np.mean(result.maps[new.stem] == result.maps[old.stem]) > 0.97


def test_a_tiled_jpeg_2000_band_reads_alike_twice_and_after_pickling():
    values = np.random.default_rng(0).integers(1, 9999, (150, 170, 2), "u2")
    for index, band in enumerate(("02", "8A")):
        write_jpeg2000(f"B{band}.jp2", values[:, :, index], 10, blockxsize=64, blockysize=64)
    cube = load_scene(".").cube
    for each in (cube, cube, pickle.loads(pickle.dumps(cube))):
        assert_array_equal(each[30:140, 60:], values[30:140, 60:])


def test_one_resolution_of_a_product_has_its_offset():
    scene = load_scene(next(write_safe("2A").rglob("R10m")))
    assert_allclose(scene.offset, [-0.1] * 4)


def write_landsat():
    """With a cloud, a collar, and a gap in the thermal band alone."""
    Path("scene").mkdir()
    quality, lines = np.full((36, 48), 1 << 6, "u2"), []
    quality[10:12, 10:12], quality[-1] = 1 << 3, 1
    for index, band in enumerate((2, 3, 4, 10)):
        plane, kind = (
            np.uint16(SCENE.cube[:, :, index]),
            "RADIANCE" if band == 10 else "REFLECTANCE",
        )
        plane[:, : 5 if band == 10 else 3] = 0
        write_geotiff(f"scene/{LANDSAT}_B{band}.TIF", plane)
        write_geotiff(f"scene/{LANDSAT}_GM_B{band}.TIF", np.uint8(plane > 0))
        Path(f"scene/._{LANDSAT}_B{band}.TIF").write_bytes(b"\0\5\26\7")
        lines += [f"{kind}_MULT_BAND_{band} = {band}.0E-05", f"{kind}_ADD_BAND_{band} = -0.1"]
    pan = np.ones((72, 96), "u2")
    write_geotiff(f"scene/{LANDSAT}_B8.TIF", pan, transform=(15, 0, GRID[2], 0, -15, GRID[5]))
    write_geotiff(f"scene/{LANDSAT}_B4_clip.TIF", quality)
    write_geotiff(f"scene/{LANDSAT}_QA_PIXEL.TIF", quality)
    Path(f"scene/{LANDSAT}_MTL.txt").write_text("\n".join(lines))


@pytest.mark.parametrize("form", ["folder", "tar", "gztar", "zip", "metadata", "listed"])
def test_landsat(form):
    write_landsat()
    plain = {"folder": "scene", "metadata": f"scene/{LANDSAT}_MTL.txt"}
    plain["listed"] = sorted(Path("scene").glob("L*.TIF"))
    given = plain.get(form) or shutil.make_archive(LANDSAT, form, "scene")
    before = set(Path().iterdir())
    scene, valid = load_scene(given), np.ones((36, 48), bool)
    valid[:, :5] = valid[10:12, 10:12] = valid[-1] = False
    assert scene.wavelengths.tolist() == [482, 561, 655, 10895]
    assert_array_equal(valid_pixels(given), valid)
    expected = SCENE.cube[:, :, :4] * np.array([2, 3, 4, 10]) * 1e-5 - 0.1
    assert_allclose(physical(scene)[valid], expected[valid])
    assert {path for path in set(Path().iterdir()) - before if path.is_file()} == set()


def test_level_2_does_not_take_the_gains_of_level_1():
    product = LANDSAT.replace("L1TP", "L2SP")
    for band in (2, 3):
        write_geotiff(f"{product}_SR_B{band}.TIF", np.uint16(SCENE.cube[:, :, band]))
    keys = "".join(f"REFLECTANCE_{k}_BAND_{b} = {{}}\n" for b in (2, 3) for k in ("MULT", "ADD"))
    level_2 = "GROUP = LEVEL2_SURFACE_REFLECTANCE_PARAMETERS\n" + keys.format(*[2.75e-5, -0.2] * 2)
    Path(f"{product}_MTL.txt").write_text(level_2 + keys.format(*[2e-5, -0.1] * 2))
    assert load_scene(".").offset.tolist() == [-0.2, -0.2]


def test_a_cut_archive_is_named():
    write_landsat()
    archive = Path(shutil.make_archive(LANDSAT, "gztar", "scene"))
    archive.write_bytes(archive.read_bytes()[:5000])
    with pytest.raises(InputError, match="tar.gz; it is damaged or incomplete"):
        load_scene(archive)


@pytest.mark.parametrize(
    "names",
    [
        ["x_2000_9", "x_2000_10", "x_2000_70"],
        ["blue", "green", "red", "nir", "swir16"],
        ["Field_Green_v2", "Field_Red_v2", "Field_RedEdge_v2", "Field_NIR_v2"],
    ],
)
def test_one_band_files_on_one_grid_are_a_scene(names):
    for index, name in enumerate(names):
        write_geotiff(f"{name}.tif", SCENE.cube[:, :, index])
    write_geotiff("labels.tif", np.uint8(sparse_labels(SCENE.labels)))
    assert_array_equal(load_scene(".").cube, SCENE.cube[:, :, : len(names)])
    assert len(hsi_nlrt.classify(".", "labels.tif").maps) == 1


def test_numbered_cubes_stay_several_scenes():
    for number in (1, 2):
        write_geotiff(f"date_{number}.tif", SCENE.cube[:, :, :3])
    assert len(hsi_nlrt.classify(".", {"date_1": sparse_labels(SCENE.labels)}).maps) == 2


@pytest.mark.parametrize(
    ("bands", "kind", "fill"),
    [(6, "u2", 0), (3, "u1", 0), (3, "u1", 255), (2, "f4", -9999), (1, "i2", 0)],
)
def test_fill_is_not_ground_however_few_the_bands(bands, kind, fill):
    cube = (SCENE.cube[:, :, :bands] // 20).astype(kind)
    cube[:, :9] = fill
    write_geotiff("cube.tif", cube)
    assert cli_json("info", "cube.tif")["scene"]["valid_pixels"] == 36 * 39
    assert cli_json("info", "cube.tif", "--nodata", "nan")["scene"]["valid_pixels"] == 36 * 48


@pytest.mark.parametrize(("fill", "nodata"), [(0, 0), (-9999, None)])
def test_fill_in_one_band_of_a_stack_is_a_gap_and_dark_water_is_not(fill, nodata):
    cube = SCENE.cube[:, :, :4].copy()
    cube[:, :9, 1] = fill
    cube[:, -9:, 3] = np.random.default_rng(0).normal(0, 20, (36, 9)).clip(0)
    write_geotiff("cube.tif", cube, nodata=nodata)
    assert cli_json("info", "cube.tif")["scene"]["valid_pixels"] == 36 * 39


def test_the_black_of_a_photograph_is_data():
    cube = np.uint8(SCENE.cube[:, :, :3] // 20)
    cube[:, :9] = 0
    np.save("cube.npy", cube)
    assert cli_json("info", "cube.npy")["scene"]["valid_pixels"] == 36 * 48


def test_a_vrt_has_the_wavelengths_of_its_files():
    with rasterio.open(write_geotiff("cube.tif", SCENE.cube), "r+") as file:
        for band, centre in enumerate(SCENE.wavelengths, 1):
            file.update_tags(band, wavelength=centre)
    write_geotiff("heights.tif", SCENE.cube[:, :, 0])
    sources = [("cube.tif", 3), ("cube.tif", 1), ("heights.tif", 1)]
    bands = "".join(
        f'<VRTRasterBand dataType="Int16" band="{number}"><SimpleSource><SourceFilename '
        f'relativeToVRT="1">{name}</SourceFilename><SourceBand>{band}</SourceBand></SimpleSource>'
        "</VRTRasterBand>"
        for number, (name, band) in enumerate(sources, 1)
    )
    Path("a.vrt").write_text(f'<VRTDataset rasterXSize="48" rasterYSize="36">{bands}</VRTDataset>')
    with announced() as said:
        assert_allclose(load_scene("a.vrt").wavelengths, [*SCENE.wavelengths[[2, 0]], 0])
    assert any("have no wavelength: 3" in text for text in said)
    assert cli_json("info", "a.vrt")["scene"]["bands_used"] == 3
