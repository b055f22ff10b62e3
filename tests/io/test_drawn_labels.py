"""Labels as a GIS, a GPS or a spreadsheet saves them."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from numpy.testing import assert_array_equal

from hsi_nlrt import InputError, load_scene
from tests.io.plots import BOXES, NAMES, PLOTS, POINTS, SCENE, announced, box, degrees, plots
from tests.scenes import UTM, cli, write_geotiff

NAMED = dict(enumerate(NAMES, 1))
VALUES = [value for value, _, _ in PLOTS]
WORDS = [NAMES[value - 1] for value in VALUES]
NOT_LATIN = {
    "cp1251": ["вода", "лес", "почва"],
    "gbk": ["土壤", "森林", "水体"],
    "shift_jis": ["土壌", "森林", "水域"],
    "cp949": ["물", "산림", "토양"],
}


def check(path, labels=BOXES, scene=SCENE, **options):
    loaded = load_scene(scene, path, **options)
    assert_array_equal(loaded.labels, labels)
    assert loaded.class_names == NAMED
    return loaded


def pack(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"export/{file}")
    return path


def point_table():
    rows, columns = np.nonzero(POINTS)
    longitude, latitude = degrees(rows, columns)
    names = [NAMES[value - 1] for value in POINTS[rows, columns]]
    return pandas.DataFrame({"Longitude": longitude, "Latitude": latitude, "Class": names})


def write_kml(path):
    folders = ""
    for name, group in plots().to_crs(4326).groupby("class"):
        rings = (" ".join(f"{x},{y},0" for x, y in g.exterior.coords) for g in group.geometry)
        marks = "".join(
            "<Placemark><name>Untitled Polygon</name><Polygon><outerBoundaryIs><LinearRing>"
            f"<coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
            for ring in rings
        )
        folders += f"<Folder><name>{name}</name>{marks}</Folder>"
    space = "http://www.opengis.net/kml/2.2"
    Path(path).write_text(f'<kml xmlns="{space}"><Document>{folders}</Document></kml>')
    return path


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
@pytest.mark.parametrize("crs", [32633, 4326, 3035])
def test_vector_files_in_any_system(suffix, crs):
    plots().to_crs(crs).to_file(f"plots.{suffix}")
    check(f"plots.{suffix}")


def test_a_shapefile_zipped_or_incomplete():
    plots().to_file("plots.shp")
    check(pack("plots.zip", *Path().glob("plots.*")))
    Path("plots.dbf").unlink()
    with pytest.raises(InputError, match=r"needs its \.dbf"):
        load_scene(SCENE, "plots.shp")


def test_a_geopackage_of_two_layers():
    plots()[:2].to_file("plots.gpkg", layer="draft")
    plots().to_file("plots.gpkg", layer="final")
    with pytest.raises(InputError, match=r"draft, final.*layer"):
        load_scene(SCENE, "plots.gpkg")
    check("plots.gpkg", layer="final")


def test_kml_and_kmz_with_a_folder_for_each_class():
    check(write_kml("doc.kml"))
    check(pack("plots.kmz", "doc.kml"))


def test_csv_with_wkt():
    plots().rename_geometry("WKT").to_csv("plots.csv")
    check("plots.csv")


def test_an_excel_sheet_with_a_title_beside_a_sheet_of_notes():
    with pandas.ExcelWriter("survey.xlsx") as book:
        pandas.DataFrame({"Remarks": ["Rain"]}).to_excel(book, sheet_name="Notes")
        point_table().to_excel(book, sheet_name="Points", startrow=2, index=False)
        book.sheets["Points"]["A1"] = "Survey of June"
    check("survey.xlsx", POINTS)


def test_plot_rows_and_columns_are_not_taken_for_pixels():
    point_table().assign(Row=np.arange(9) // 3, Column=np.arange(9) % 3).to_csv("p.csv")
    with pytest.raises(InputError, match="Row and Column.*Latitude and Longitude"):
        load_scene(SCENE, "p.csv")
    rows, columns = np.nonzero(POINTS)
    point_table().assign(Row=rows, Column=columns).to_csv("p.csv")
    check("p.csv", POINTS)


def test_envi_regions_as_text():
    heads = "".join(
        f"; ROI name: {n}\n; ROI rgb value: {{9, 8, 7}}\n; ROI npts: 3\n" for n in NAMES
    )
    points = "".join(f" 1 {left + 1} {top + 1}\n" for _, top, left in PLOTS)
    text = f"; ENVI Output of ROIs (5.0)\n; File Dimension: 24 x 18\n{heads};  ID  X  Y\n{points}"
    Path("roi.txt").write_text(text)
    assert check("roi.txt", POINTS).class_colors[2] == (9, 8, 7)
    for title in (";Training samples\n", "; X Y\n;\n", "Plots, 2024\n"):
        Path("roi.txt").write_text(f"{title}{heads};  ID  X  Y\n{points}")
        check("roi.txt", POINTS)
    Path("roi.txt").write_text(text[:-8])
    with pytest.raises(InputError, match="truncated"):
        load_scene(SCENE, "roi.txt")


def test_envi_regions_as_xml():
    regions = ""
    for name, group in plots().groupby("class"):
        rings = (" ".join(map(str, np.ravel(g.exterior.coords))) for g in group.geometry)
        shapes = "".join(
            f"<Polygon><Exterior><LinearRing><Coordinates>{ring}</Coordinates></LinearRing>"
            "</Exterior></Polygon>"
            for ring in rings
        )
        inner = f"<GeometryDef><CoordSysStr>{UTM}</CoordSysStr>{shapes}</GeometryDef>"
        regions += f'<Region name="{name}">{inner}</Region>'
    Path("roi.xml").write_text(f"<RegionsOfInterest>{regions}</RegionsOfInterest>")
    check("roi.xml")


def test_pixel_coordinates_on_a_cube_with_no_grid():
    bare = replace(SCENE, crs=None, transform=None)
    lines = [f"{left},{top},{NAMES[value - 1]}" for value, top, left in PLOTS]
    Path("p.csv").write_text("\n".join(["X,Y,class", *lines]))
    check("p.csv", POINTS, bare)
    below_origin = [shapely.box(left, -top - 3, left + 3, -top) for _, top, left in PLOTS]
    frame = geopandas.GeoDataFrame({"class": WORDS}, geometry=below_origin)
    Path("qgis.geojson").write_text(frame.to_json())
    check("qgis.geojson", BOXES, bare)


def test_plots_smaller_than_a_pixel_count_and_the_larger_cover_wins():
    shapes = [box(2.1, 2.1, 0.2, 0.2), box(5.6, 5, 0.3, 0.9), box(5.4, 5.4, 0.15, 0.15)]
    frame = geopandas.GeoDataFrame({"class": ["a", "b", "c"]}, geometry=shapes, crs=UTM)
    with pytest.warns(UserWarning, match="lose all their labels.*: c"):
        labels = load_scene(SCENE, frame).labels
    assert (labels[2, 2], labels[5, 5], np.count_nonzero(labels)) == (1, 2, 2)


@pytest.mark.parametrize("ring", [[], [[13, 52.3], [np.inf, 52.4], [13, 52.5], [13, 52.3]]])
def test_an_empty_or_endless_polygon_is_left_out(ring):
    document = json.loads(plots().to_crs(4326).to_json())
    empty = {"type": "Polygon", "coordinates": [ring]}
    document["features"].append(document["features"][0] | {"geometry": empty, "id": "9"})
    Path("plots.geojson").write_text(json.dumps(document))
    with pytest.warns(UserWarning, match="1 of 10 features"):
        check("plots.geojson")


@pytest.mark.parametrize(
    ("fields", "taken"),
    [
        ({"name": ["north", "south", "east"] * 3, "species": WORDS}, "species"),
        ({"id": range(9), "kind": WORDS}, "kind"),
        ({"id": range(9), "class_id": VALUES, "class_name": WORDS}, "class_id"),
    ],
)
def test_the_class_field_is_found_and_named(fields, taken):
    with announced() as said:
        check(plots(**fields))
    assert f"the field {taken}" in said[0]


def test_two_levels_of_classes():
    frame = plots(MC_ID=VALUES, MC_name=WORDS, C_ID=range(1, 10), C_name=list("abcdefghi"))
    with announced() as said:
        assert len(load_scene(SCENE, frame).class_names) == 9
    assert "C_ID" in said[0] and "MC_ID" in said[0]
    check(frame, class_field="MC_ID")


@pytest.mark.parametrize("fields", [{"id": range(9)}, {"one": WORDS, "two": list("aabbaabba")}])
def test_an_unclear_class_field_is_refused(fields):
    with pytest.raises(InputError, match="class_field"):
        load_scene(SCENE, plots(**fields))


@pytest.mark.parametrize("page", NOT_LATIN)
@pytest.mark.parametrize("file", ["p.csv", "p.shp"])
def test_names_in_other_code_pages_are_never_garbled(page, file):
    names = [NOT_LATIN[page][value - 1] for value in VALUES]
    if file == "p.csv":
        plots(label=names).to_csv(file, encoding=page)
    else:
        plots(label=names).to_file(file, encoding=page)
        assert set(load_scene(SCENE, file).class_names.values()) == set(names)
        Path("p.cpg").unlink()
    refusal = cli("info", write_geotiff("cube.tif", SCENE.cube), "--labels", file)
    assert refusal.exit_code == 2 and "--encoding" in refusal.stderr
    assert set(load_scene(SCENE, file, encoding=page).class_names.values()) == set(names)


def test_an_archive_that_unpacks_to_far_more_is_refused():
    Path("doc.kml").write_bytes(b" " * 40_000_000)
    with pytest.raises(InputError, match="would unpack to"):
        load_scene(SCENE, pack("plots.kmz", "doc.kml"))


@pytest.mark.parametrize(("name", "root"), [("a.kml", "kml"), ("a.xml", "RegionsOfInterest")])
def test_xml_entities_are_refused(name, root):
    Path(name).write_text(f'<!DOCTYPE {root} [<!ENTITY a "aaaa">]><{root}>&a;</{root}>')
    with pytest.raises(InputError, match="entities"):
        load_scene(SCENE, name)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml", "kmz", "xlsx", "xml", "geojson", "zip"])
def test_a_damaged_file_is_refused_by_name(suffix):
    Path(f"bad.{suffix}").write_bytes(b"not what its name says")
    with pytest.raises(InputError, match=f"bad.{suffix}"):
        load_scene(SCENE, f"bad.{suffix}")
