"""Named bands in another order, however the names arrive."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray

import hsi_nlrt
from hsi_nlrt import InputError, Scene, load_scene
from tests.scenes import make_scene, sparse_labels, write_geotiff

NAMES = ("blue", "green", "red", "nir", "swir1", "swir2")
ORDER = [3, 0, 5, 1, 4, 2]


def geotiff(cube, names, path="cube.tif"):
    with rasterio.open(write_geotiff(path, cube), "r+") as file:
        file.descriptions = names
    return path


def data_array(cube, names):
    return xarray.DataArray(cube, {"band": list(names)}, ("y", "x", "band"), "reflectance")


def dataset(cube, names):
    return data_array(cube, names).to_dataset("band")


def classic(found):
    found.to_netcdf("classic.nc", engine="scipy")
    return "classic.nc"


def netcdf_4(cube, names):
    with h5py.File("cube.nc", "w") as file:
        file["reflectance"], file["band"] = cube, list(names)
        file["band"].make_scale("band")
        file["reflectance"].dims[2].attach_scale(file["band"])
    return "cube.nc"


def selected(cube, names):
    """From a file that has them in the first order."""
    order = [NAMES.index(name) for name in names]
    with rioxarray.open_rasterio(geotiff(cube[:, :, np.argsort(order)], NAMES)) as whole:
        return whole.isel(band=order).load()


def numbered(form):
    return lambda cube, names: geotiff(cube, [form.format(*each) for each in enumerate(names, 1)])


WAYS = {
    "DataArray": data_array,
    "Dataset": dataset,
    "classic NetCDF": lambda *both: classic(data_array(*both)),
    "classic NetCDF, a variable for each": lambda *both: classic(dataset(*both)),
    "NetCDF-4": netcdf_4,
    "rioxarray": lambda *both: rioxarray.open_rasterio(geotiff(*both)),
    "rioxarray, selected": selected,
    "rioxarray, as variables": lambda *both: rioxarray.open_rasterio(
        geotiff(*both), band_as_variable=True
    ),
    "brackets": numbered("Band {} ({})"),
    "colon": numbered("Band {}: {}"),
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    scene, path = make_scene(bands=6), tmp_path_factory.mktemp("named") / "model.npz"
    named = Scene(scene.cube, _band_names=NAMES)
    hsi_nlrt.classify(named, sparse_labels(scene.labels), save_model=path, no_cache=True)
    return path


@pytest.mark.parametrize("way", WAYS)
def test_named_bands_in_another_order_give_the_same_map(model, way):
    cube = make_scene(bands=6, seed=1).cube
    expected = hsi_nlrt.predict(model, Scene(cube, _band_names=NAMES)).map
    found = hsi_nlrt.predict(model, WAYS[way](cube[:, :, ORDER], [NAMES[i] for i in ORDER]))
    assert np.array_equal(found.map, expected)
    assert not any("by their order" in text for text in found.to_dict()["notes"])


def test_descriptions_with_nothing_in_common_are_warned_of(model):
    cube = make_scene(bands=6, seed=1).cube
    with pytest.warns(UserWarning, match="matched by their order.*blue.*Band 1 .u."):
        hsi_nlrt.predict(model, WAYS["brackets"](cube, "uvwxyz"))


def with_radar(seed, names=("VV", "VH")):
    """Only the two radar bands tell class 1 from class 20."""
    scene = make_scene(bands=6, seed=seed)
    is_rough = np.kron(np.indices((5, 6)).sum(axis=0) % 2, np.ones((8, 8))) * (scene.labels == 1)
    vv = 2000 + 900 * is_rough + 30 * np.random.default_rng(seed).standard_normal(is_rough.shape)
    radar = np.dstack([4900 - vv if name == "VH" else vv for name in names]).astype("f4")
    return replace(scene, labels=np.where(is_rough, 20, scene.labels)), radar


def test_bands_with_no_wavelength_among_others_are_matched_by_name():
    def joined(seed, names):
        scene, radar = with_radar(seed, names)
        cube, centres = np.dstack([scene.cube, radar]), np.r_[scene.wavelengths, 0, 0]
        return Scene(cube, scene.labels, centres, _band_names=(*NAMES, *names))

    first, second = joined(0, ("VV", "VH")), joined(1, ("VH", "VV"))
    hsi_nlrt.classify(first, sparse_labels(first.labels), save_model="model.npz")
    assert np.mean(hsi_nlrt.predict("model.npz", second).map == second.labels) > 0.97
    with pytest.warns(UserWarning, match="matched by their order.*VV, VH.*HH, HV"):
        hsi_nlrt.predict("model.npz", joined(1, ("HH", "HV")))


def test_the_bands_of_a_stacked_layer_are_matched_by_name():
    named, radar = {}, {}
    for seed, names in enumerate([("VV", "VH"), ("VH", "VV"), ("VH", "VV")]):
        scene, values = with_radar(seed, names)
        named[f"s{seed}"] = replace(scene, crs=None, transform=None)
        radar[f"s{seed}"] = Scene(values, _band_names=names)
    labels = {name: sparse_labels(named[name].labels) for name in ("s0", "s1")}
    result = hsi_nlrt.classify(named, labels, stack=radar, save_model="model.npz")
    alone = hsi_nlrt.predict("model.npz", named["s2"], stack=radar["s2"])
    for found in (result.maps["s2"], alone.map):
        assert np.mean(found == named["s2"].labels) > 0.97
    with pytest.raises(InputError, match="only some of them are the same"):
        hsi_nlrt.predict(
            "model.npz", named["s2"], stack=replace(radar["s2"], _band_names=("VH", "angle"))
        )


@pytest.mark.parametrize("saved", [False, True])
def test_each_variable_keeps_its_own_scale_offset_and_fill(saved):
    stored = np.random.default_rng(0).integers(500, 9000, (20, 24, 3)).astype("i2")
    stored[0, 0], stored[0, 1] = (-1, 600, 600), (600, -1, -2)
    packing = {
        "red": {"scale_factor": 1e-4, "_FillValue": np.int16(-1)},
        "nir": {"scale_factor": 2e-4, "add_offset": -0.1},
        "lwir": {"scale_factor": 0.3, "add_offset": 149.0, "_FillValue": np.int16(-2)},
    }
    found = xarray.Dataset(
        {name: (("y", "x"), stored[:, :, i], own) for i, (name, own) in enumerate(packing.items())}
    )
    scene = load_scene(classic(found) if saved else found)
    expected = xarray.decode_cf(found)[list(scene._band_names)].to_dataarray().values
    physical = np.asarray(scene.cube) * scene.scale + scene.offset
    np.testing.assert_allclose(physical, np.moveaxis(expected, 0, 2), atol=1e-4)
    assert np.isnan(physical).sum() == 2


def test_no_band_of_a_dataset_is_taken_for_its_labels():
    made = make_scene(bands=4)
    bands = dataset((made.cube // 16).astype("u1"), NAMES[:4])
    assert (load_scene(bands).cube.shape, load_scene(bands).labels) == ((40, 48, 4), None)
    labelled = load_scene(bands.assign(labels=(("y", "x"), made.labels)))
    assert np.array_equal(labelled.labels, made.labels)


def test_a_coordinate_with_quite_other_names_goes_by_order_with_a_warning(scene):
    import xarray

    def named(prefix):
        names = [f"{prefix}{letter}" for letter in "abcdefghijklmnopqrstuvwx"]
        return xarray.DataArray(scene.cube, {"band": names}, ("y", "x", "band"))

    own = hsi_nlrt.classify(named("one"), scene.labels, save_model="m.npz")
    with pytest.warns(UserWarning, match="matched by their order"):
        assert (hsi_nlrt.predict("m.npz", named("two")).map == own.map).all()
