import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.io import loadmat

import hsi_nlrt
from hsi_nlrt import InputError, load_scene
from hsi_nlrt.io.named.manifests import known_manifests, read_manifest
from tests.scenes import cli, cli_json


@pytest.mark.parametrize(
    ("pattern", "shape", "negatives", "labelled"),
    [
        ("samson/*", (95, 95, 156), 0, 0),
        ("muufl/*.mat", (51, 88, 72), 23950, 0),
        ("anomaly/*", (100, 100, 204), 34019, 67),
    ],
)
def test_mat_files(real, pattern, shape, negatives, labelled):
    scene = load_scene(next(real.glob(pattern)))
    assert (scene.cube.shape, np.count_nonzero(scene.cube < 0)) == (shape, negatives)
    assert (0 if scene.labels is None else np.count_nonzero(scene.labels)) == labelled


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_envi_files_read_as_gdal_reads_them(real):
    headers = [*real.glob("gdal/*.hdr"), *real.glob("envi_*/*.hdr")]
    assert len(headers) == 10
    for header in headers:
        scene = load_scene(header)
        with rasterio.open(scene._files[1]) as peer:
            np.testing.assert_array_equal(scene.cube, np.moveaxis(peer.read(), 0, 2))
            assert scene.transform == (None if peer.transform.is_identity else peer.transform[:6])


def test_erdas_files(real):
    assert (
        np.count_nonzero(load_scene("indian_pines", real / "indian_pines/92AV3GT.GIS").labels)
        == 10366
    )
    for name in ("fakelan.lan", "fakelan4bit.lan"):
        assert load_scene(real / "gdal" / name).cube.ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("name", "shape", "size", "first"),
    [
        ("Auto017", (50, 50, 138), 50 * 50 * 138 * 2, 450),
        ("HySpexNIR", (13, 384, 288), 2662400 + 13 * 384 * 288 * 2, 954.982492),
        ("image", (31, 168, 450), 31 * 168 * 450 * 4, 378.19),
        ("enmap_berlin", (400, 220, 177), 400 * 220 * 177 * 2, 460),
        ("arcgis", (540, 510, 636), 540 * 648720, 899.59),
    ],
)
def test_vendor_headers(real, name, shape, size, first):
    shutil.copyfile(real / "headers_only" / f"{name}.hdr", "a.hdr")
    with Path("a.bil").open("wb") as file:
        file.truncate(size)
    scene = load_scene("a.hdr")
    assert (scene.cube.shape, scene.wavelengths[0]) == (shape, first)


def test_refusals(real):
    with pytest.raises(InputError, match="spectral library"):
        load_scene(real / "headers_only/library_berlin.hdr")
    assert "no valid pixel" in cli("info", real / "geotiff/all-nodata.tif").stderr


def test_manifests_fit_the_published_label_maps(real):
    files = {
        hashlib.sha256(path.read_bytes()).hexdigest(): path for path in real.glob("*/*_gt.mat")
    }
    manifests = [read_manifest(path) for path in known_manifests().values()]
    checked = [manifest for manifest in manifests if manifest.labels and manifest.labels.urls]
    assert len(checked) == 7
    for manifest in checked:
        labels = loadmat(files[manifest.labels.sha256])[manifest.labels.variable]
        assert list(labels.shape) == manifest.shape[:2]
        assert set(np.unique(labels)) == {0, *manifest.classes}


def test_salinas_a_from_files_put_in_the_data_folder(real):
    shutil.copytree(real / "salinas_a", "data", copy_function=shutil.copyfile)
    result = hsi_nlrt.run("salinas_a", recipe="best", samples=5, trials=4).to_dict()
    assert [about["value"] for about in result["classes"]] == [1, 10, 11, 12, 13, 14]
    assert result["results"][0]["oa"] > 95


def test_an_enmap_tile_needs_only_its_labels(real):
    cube, labels = (
        next(real.glob(f"enmap_potsdam/{part}/*160_96.tif")) for part in ("images", "labels")
    )
    scene = cli_json("run", cube, "--labels", labels)["scene"]
    assert (scene["valid_pixels"], scene["bands_dropped"][0]["bands"]) == (1024, "130-135")


def test_video(real):
    shapes = [cli_json("info", path)["scene"]["shape"] for path in sorted(real.glob("video/*"))]
    assert shapes == [[144, 176, 3], [64, 64, 5]]


def test_berlin_from_its_shapefile(real):
    files = (
        real / "berlin/EnMAP_BerlinUrbanGradient.hdr",
        real / "berlin/LandCov_BerlinUrbanGradient.shp",
    )
    with pytest.raises(InputError, match="Level_1.*Level_2"):
        load_scene(*files)
    result = hsi_nlrt.classify(*files, class_field="Level_2")
    assert len(result.table) == 6 and result.table.training_pixels.min() > 0


@pytest.mark.parametrize("suffix", ["shp", "zip"])
def test_landsat_from_its_shapefile(real, suffix):
    files = (
        real / "landsat/LE70220491999322EDC01_stack.gtif",
        real / f"landsat/training_data.{suffix}",
    )
    table = hsi_nlrt.classify(*files).table
    assert sorted(table.name) == ["barren", "forest", "herbaceous", "urban", "water"]


@pytest.mark.parametrize(
    ("pattern", "bands", "gain", "valid"),
    [("LC09_L1TP_*.tar", 10, 2e-5, 2480), ("LT05_L1TP_*.tar.gz", 7, 1.24e-3, 1698)],
)
def test_landsat_archives(real, pattern, bands, gain, valid):
    archive = next(real.glob(f"deliveries/{pattern}"))
    scene = load_scene(archive)
    assert (len(scene.wavelengths), scene.scale[0]) == (bands, gain)
    assert cli_json("info", archive)["scene"]["valid_pixels"] == valid
