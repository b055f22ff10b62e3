"""How `assess` reads a reference, and pairs its classes with the map's."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from pyogrio import raw

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import UTM, cli, cli_json, filled, write_geotiff, write_scene

NAMES = {1: "Forest", 2: "Grass", 5: "Town"}


@pytest.fixture
def points(maps):
    """A sample of map.tif as another tool would write it. The map has names."""
    write_geotiff("map.tif", maps[0], nodata=0)
    with rasterio.open("map.tif", "r+") as file:
        file.update_tags(1, **{f"CLASS_{value}": name for value, name in NAMES.items()})
    found = filled(hsi_nlrt.sample("map.tif").table, maps[1])
    found.attrs["mapped"] = maps[0][found.row, found.column].tolist()
    return found[["x", "y", "class"]]


def oa(labels, **options):
    return hsi_nlrt.assess("map.tif", labels, **options).estimate.oa


def test_several_files_in_any_formats_count_as_one(points):
    points[:100].rename(columns={"class": "seen"}).assign(crew=1).to_csv("a.csv", index=False)
    rest = points[90:].assign(**{"class": points["class"].map(NAMES)})
    shapes = geopandas.points_from_xy(rest.x, rest.y, crs=UTM)
    geopandas.GeoDataFrame(rest[["class"]], geometry=shapes).to_crs(4326).to_file("b.gml")
    files = ("--labels", "a.csv", "--labels", "b.gml", "--class-field", "seen")
    data = cli_json("assess", "map.tif", *files)
    assert (data["points"]["used"], data["estimate"]["oa"]) == (300, pytest.approx(oa(points)))
    assert {(pair["by"], pair["name"]) for pair in data["pairs"]} == {
        (by, name) for by in ("name", "number") for name in NAMES.values()
    }
    assert "How the classes were paired" in cli("assess", "map.tif", *files).stdout


@pytest.mark.parametrize("placeholder", [-1, -9999, "NA", "", "?"])
def test_placeholders_are_no_class(points, placeholder):
    marked = points.astype({"class": object})
    marked.loc[:9, "class"] = placeholder
    with pytest.warns(UserWarning, match="10 of 300 entries have no class"):
        assert oa(marked) == oa(points[10:])


def test_names_and_numbers_that_disagree(points):
    renumbered = points.assign(**{"class": points["class"].map({1: 1, 2: 5, 5: 2})})
    with pytest.warns(UserWarning, match="paired by name, although"):
        assert oa(renumbered.assign(class_name=points["class"].map(NAMES))) == oa(points)
    german = points["class"].map({1: "Wald", 2: "Wiese", 5: "Stadt"})
    with pytest.raises(InputError, match="2 is Stadt in the reference and Grass in the map"):
        oa(renumbered.assign(class_name=german))
    with pytest.warns(UserWarning, match="paired by number, although"):
        assert oa(points.assign(class_name=german), class_field="class") == oa(points)


def test_a_column_that_is_copied_from_the_map(points):
    copied = points.assign(checked=points["class"], **{"class": points.attrs["mapped"]})
    with pytest.raises(InputError, match="may be a copy of the map. The reference may be checked"):
        oa(copied)
    assert oa(copied, class_field="checked") == oa(points)
    crews = np.random.default_rng(0).integers(1, 3, 300)
    assert oa(copied.drop(columns="checked").assign(crew=crews)) == pytest.approx(100)


@pytest.mark.parametrize(
    "header", ["location_x location_y", "XCoordinate YCoordinate", "center_lon center_lat"]
)
def test_the_columns_of_collect_earth_and_sepal(points, header):
    places = geopandas.points_from_xy(points.x, points.y, crs=UTM).to_crs(4326)
    table = pd.DataFrame(dict(zip(header.split(), (places.x, places.y), strict=True)))
    table = table.assign(map_class=points.attrs["mapped"], ref_class=points["class"])
    assert oa(table) == oa(points)
    with pytest.raises(InputError, match="has no field for the class"):
        oa(table.assign(ref_class=""))


def test_class_0_beside_an_undeclared_fill():
    found = np.repeat(np.uint8([255, 0, 1, 2]), 100).reshape(20, 20)
    with pytest.warns(UserWarning, match="100 pixels of 255 are treated"):
        strata = hsi_nlrt.sample(found, count=30).to_dict()["strata"]
    assert [each["value"] for each in strata] == [0, 1, 2]


@pytest.mark.parametrize("kind", ["aux.xml", "vat.dbf", "img"])
def test_names_in_a_raster_attribute_table(maps, kind):
    path = write_geotiff("map.tif", maps[0], nodata=0)
    if kind == "vat.dbf":
        columns = [np.array([1, 2, 5]), np.array([9.0, 8, 7]), np.array([*NAMES.values()], object)]
        raw.write("map.tif.vat.dbf", None, columns, ["Value", "Count", "NLCD_Land"])
    else:
        fields = "<FieldDefn index='0'><Name>Class_Names</Name><Type>2</Type><Usage>2</Usage>"
        rows = "".join(f"<Row index='{v}'><F>{NAMES.get(v, '')}</F></Row>" for v in range(6))
        Path("map.tif.aux.xml").write_text(
            f"<PAMDataset><PAMRasterBand band='1'><GDALRasterAttributeTable>{fields}</FieldDefn>"
            f"{rows}</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
        )
    if kind == "img":
        rasterio.shutil.copy(path, path := "map.img", driver="HFA")
        Path("map.img.aux.xml").unlink(missing_ok=True)
    assert hsi_nlrt.sample(path).table.choices[0] == "Forest | Grass | Town"


def test_our_maps_have_an_attribute_table_that_gdal_reads(scene):
    write_scene(scene)
    hsi_nlrt.classify("cube.hdr", "labels.tif", out="map.tif")
    rasterio.shutil.copy("map.tif", "copy.vrt", driver="VRT")
    table = Path("copy.vrt").read_text().partition("<GDALRasterAttributeTable")[2]
    assert table.count("<Row ") == 4
    assert "<F>Class 10</F>" in table


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "names", [["2", "3", "table"], ["10", "2", "7"], ["01", "1", "table"], ["-1", "0", "1"]]
)
def test_classes_that_are_named_by_numbers(names):
    found = np.repeat(np.uint8([1, 2, 3]), 300).reshape(30, 30)
    with rasterio.open(write_geotiff("map.tif", found, nodata=0), "r+") as file:
        file.update_tags(1, **{f"CLASS_{value}": name for value, name in enumerate(names, 1)})
    points = hsi_nlrt.sample("map.tif", count=90).table
    values = found[points.row, points.column]
    points.assign(**{"class": np.array(names)[values - 1]}).to_csv("names.csv", index=False)
    points.assign(**{"class": values})[::2].to_csv("values.csv", index=False)
    for labels in ("names.csv", "values.csv", ["names.csv", "values.csv"]):
        assert oa(labels) == oa(labels, class_field="class") == pytest.approx(100)


def test_numbers_that_fit_as_names_and_as_values():
    found = np.repeat(np.uint8([1, 2]), 200).reshape(20, 20)
    with rasterio.open(write_geotiff("map.tif", found, nodata=0), "r+") as file:
        file.update_tags(1, CLASS_1="2", CLASS_2="1")
    points = filled(hsi_nlrt.sample("map.tif", count=60).table, found)
    with pytest.warns(UserWarning, match="taken as the map's names. If they are its numbers"):
        assert oa(points) == 0
    with pytest.warns(UserWarning, match="taken as the map's numbers"):
        assert oa(points, class_field="class") == pytest.approx(100)
