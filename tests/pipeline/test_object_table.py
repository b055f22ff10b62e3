"""The object table repeats the user's features, and never costs them a file."""

import csv
import json
import resource
import signal
import sqlite3
import struct
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.base.events import silenced
from hsi_nlrt.core.target import Target
from hsi_nlrt.io.features import arrow, geojson, geopackage
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.sets.opening import open_scenes
from hsi_nlrt.io.zones.opening import open_zones
from hsi_nlrt.pipeline.postprocess.objects import Tally
from hsi_nlrt.pipeline.write.object_table import write_object_table
from tests.scenes import GRID, UTM, make_scene

SCENE = make_scene()
BOXES = [shapely.box(GRID[2] + x, GRID[5] - 300, GRID[2] + x + 90, GRID[5]) for x in (0, 300, 600)]
LONG = 2**62 + 1
MOMENTS = ["2024-03-01T23:30:00.250-07:00", "2024-03-02T05:00:00Z", None]


def table(objects, path, scene=SCENE):
    """Written as if the first two objects had been mapped. Returns all that was said."""
    with silenced() as said:
        scenes = open_scenes(scene, None, ReadOptions(), labelled=False)
        tally = Tally(np.arange(2), np.array([[10.0, 0, 0, 9, 1], [10, 0, 0, 2, 8]]))
        target = Target(np.array([1, 2]), {1: "Oak", 2: "Elm"}, {})
        zones = open_zones(objects, scenes)
        write_object_table(Path(path), zones, {scenes.members[0]: tally}, target, pooled=True)
    return " ".join(text for _, text in said)


def layer(fields, path="o.gpkg", shapes=BOXES, crs=UTM, **options):
    gpd.GeoDataFrame(fields, geometry=list(shapes), crs=crs).to_file(path, **options)
    return path


def sql(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        return [database.execute(each).fetchall() for each in statements][-1]


def collection(rows, path="o.geojson"):
    shapes = gpd.GeoSeries(shapely.force_3d(BOXES, 7.5), crs=UTM).to_crs(4326)
    features = [
        {"type": "Feature", **row, "geometry": json.loads(shapely.to_geojson(shape))}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return features


def cells(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return {name: values for name, *values in zip(*csv.reader(file), strict=True)}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(arrow, "BATCH", 2)
    monkeypatch.setattr(geojson, "BATCH", 2)
    monkeypatch.setattr(geojson, "_CHUNK", 7)


def typed_geopackage():
    layer({}, shapes=shapely.force_3d(BOXES, 55), SPATIAL_INDEX="NO")
    columns = {
        "cell INTEGER": LONG,
        "small SMALLINT": 3,
        "organic BOOLEAN": 1,
        "share FLOAT": 0.5,
        "code TEXT(5)": "'007'",
        "sown DATE": "'2024-04-02'",
        "seen DATETIME": f"'{MOMENTS[0]}'",
        "photo BLOB": "x'ff00'",
        "geom_2 REAL": 1.25e-20,
    }
    for column, value in columns.items():
        name = column.split()[0]
        sql("o.gpkg", f"ALTER TABLE o ADD {column}", f"UPDATE o SET {name} = {value} WHERE fid = 3")
    sql("o.gpkg", "UPDATE o SET fid = fid * 10")
    return [column.split()[0] for column in columns]


def test_a_geopackage_comes_out_as_it_went_in():
    names = ", ".join(["fid", "geom", *typed_geopackage()])
    assert "cannot" not in table("o.gpkg", "t.gpkg")
    assert sql("t.gpkg", f"SELECT {names} FROM t") == sql("o.gpkg", f"SELECT {names} FROM o")
    declared = "SELECT name, type FROM pragma_table_info('{}')"
    assert set(sql("o.gpkg", declared.format("o"))) < set(sql("t.gpkg", declared.format("t")))
    assert sql("t.gpkg", "SELECT name, pixels FROM t") == [("Oak", 10), ("Elm", 10), (None, 0)]


def test_other_formats_keep_what_they_can_and_name_the_rest():
    typed_geopackage()
    table("o.gpkg", "t.csv")
    found = {name: values[2] for name, values in cells("t.csv").items()}
    assert [found[k] for k in ("cell", "code", "seen")] == [str(LONG), "007", MOMENTS[0]]
    said = table("o.gpkg", "t.shp")
    assert "holds cell, photo, seen as text" in said
    assert "cannot hold every value of geom_2 exactly" in said
    row = gpd.read_file("t.shp").iloc[2]
    assert (row.cell, row.photo, row.seen) == (str(LONG), "ff00", MOMENTS[0])
    assert row.geometry.exterior.coords[0][2] == 55


def test_geojson_comes_out_as_it_went_in():
    rows = [
        {"id": 4711, "properties": {"id": "a", "n": 3, "ok": True, "crops": ["rye", 2], "Ok": 1.5}},
        {"id": "x/7", "title": "mine", "properties": {"n": None, "deep": {"a": [None]}, "Ok": 2}},
        {"properties": {"n": LONG, "id": 10**30, "note": "a\xa0b"}},
    ]
    for row, moment in zip(rows, MOMENTS, strict=True):
        row["properties"]["seen"] = moment
    given = collection(rows)
    assert table("o.geojson", "t.geojson") == ""
    found = json.loads(Path("t.geojson").read_text("utf-8"))
    assert "crs" not in found
    for before, after in zip(given, found["features"], strict=True):
        own = {name: after["properties"][name] for name in before["properties"]}
        assert json.dumps(after | {"properties": own}, sort_keys=True) == json.dumps(
            before, sort_keys=True
        )
    assert "id is id_2, and Ok is Ok_2" in table("o.geojson", "t.gpkg")
    assert sql("t.gpkg", "SELECT id_2, n, crops, seen FROM t")[0] == (
        "4711",
        3,
        '["rye", 2]',
        MOMENTS[0],
    )
    assert gpd.read_file("t.gpkg").to_crs(UTM).centroid.within(gpd.GeoSeries(BOXES, crs=UTM)).all()


@pytest.mark.parametrize("source", ["o.shp", "o.zip", "o.fgb", "o.sqlite", "frame"])
def test_long_integers_beside_a_null_keep_their_digits(source):
    fields = {"cell": pd.array([LONG, None, -7], "Int64"), "small": pd.array([1, 2, None], "Int64")}
    if source == "frame":
        source = gpd.GeoDataFrame(fields | {"share": np.float32(0.1)}, geometry=BOXES, crs=UTM)
    elif source == "o.zip":
        layer(fields, "o.shp")
        with zipfile.ZipFile(source, "w") as archive:
            for file in set(Path().glob("o.*")) - {Path(source)}:
                archive.write(file, f"parcels/{file}")
    else:
        layer(fields, source, **({"SPATIAL_INDEX": "NO"} if source == "o.fgb" else {}))
    assert "cannot" not in table(source, "t.gpkg")
    assert sql("t.gpkg", "SELECT cell, small FROM t") == [(LONG, 1), (None, 2), (-7, None)]


def test_added_columns_never_replace_a_field():
    fields = {
        "input_name": "a",
        "NAME": "b",
        "confidence_2019": "c",
        "fid": "d",
        "größenklasse": "e",
    }
    collection([{"properties": fields | {"größenklassen": "f", "geom": "g"}}] * 3)
    for path in ("t.gpkg", "t.shp", "t.geojson"):
        table("o.geojson", path)
        row = gpd.read_file(path).iloc[0]
        assert row.tolist()[:7] == list("abcdefg")
        assert (row["name"], row.confidence, row.fid, row.input_name) == ("Oak", 0.9, "d", "a")


def test_no_column_is_lost_or_retyped_in_silence():
    Path("o.csv").write_text("row,column,plot,plot,,\n1,2,a,b,c,\n")
    assert "so one is plot_2" in table("o.csv", "t.csv")
    assert [cells("t.csv")[name] for name in ("plot", "plot_2", "field")] == [["a"], ["b"], ["c"]]
    collection([{"properties": {"OGC_FID": 9, "code": code}} for code in (1, "b", None)])
    for path in ("t.gpkg", "t.shp"):
        assert "holds code as text" in table("o.geojson", path)
        assert gpd.read_file(path).iloc[0].tolist()[:2] == [9, "1"]


def test_curves_and_measures_stay_or_are_named():
    x, y = BOXES[0].centroid.coords[0]
    ring = struct.pack("<BII10d", 1, 8, 5, x, y, x + 40, y + 40, x + 80, y, x + 40, y - 40, x, y)
    measured = f"POLYGON ZM (({x} {y} 1 2, {x + 50} {y} 1 3, {x} {y + 50} 1 4, {x} {y} 1 2))"
    wkb = [
        struct.pack("<BII", 1, 10, 1) + ring,
        shapely.to_wkb(shapely.from_wkt(measured), flavor="iso"),
    ]
    pyogrio.raw.write("o.gpkg", np.array(wkb, object), [], [], geometry_type="Unknown", crs=UTM)
    assert table("o.gpkg", "t.gpkg") == ""
    assert sql("t.gpkg", "SELECT geom FROM t") == sql("o.gpkg", "SELECT geom FROM o")
    said = table("o.gpkg", "t.geojson")
    assert "cannot hold curves" in said and "measures" in said
    assert gpd.read_file("t.geojson").area[0] == pytest.approx(np.pi * 40**2, rel=0.01)


def test_a_field_with_a_domain_keeps_its_codes():
    layer({"crop": np.array([2, 1, 2], "i4")}, SPATIAL_INDEX="NO")
    sql(
        "o.gpkg",
        "CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, "
        "mime_type, constraint_name)",
        "CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value, min, "
        "min_is_inclusive, max, max_is_inclusive, description)",
        "INSERT INTO gpkg_data_columns VALUES ('o', 'crop', 'Crop', NULL, NULL, NULL, 'crops')",
        "INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, "
        "description) VALUES ('crops', 'enum', '1', 'Rye'), ('crops', 'enum', '2', 'Oats')",
    )
    table("o.gpkg", "t.csv")
    assert cells("t.csv")["crop"] == ["2", "1", "2"]


def test_a_spreadsheet_keeps_its_own_cells():
    rows = [[box.wkt, "-3.5", "007", "=A1"] for box in BOXES]
    pd.DataFrame(rows, columns=["WKT", "slope", "plot", "note"]).to_csv("o.csv", index=False)
    table("o.csv", "t.csv")
    assert [values[0] for values in cells("t.csv").values()][:4] == [*rows[0][:3], "'=A1"]
    Path("o.csv").write_text("row,column,plot\n1,2,a\n3,4,b\n")
    table("o.csv", "t.gpkg")
    assert gpd.read_file("t.gpkg").geometry[0].coords[0] == (GRID[2] + 75, GRID[5] - 45)


def test_files_in_two_types_and_systems_make_one_table():
    Path("objects").mkdir()
    layer({"size": [2.75, 1]}, "objects/a.gpkg", BOXES[:2])
    gpd.GeoDataFrame({"size": [7]}, geometry=BOXES[2:], crs=UTM).to_crs(4326).to_file(
        "objects/b.shp"
    )
    assert "several coordinate systems" in table("objects", "t.gpkg")
    found = gpd.read_file("t.gpkg")
    assert found["size"].tolist() == [2.75, 1, 7]
    assert found.geometry[2].hausdorff_distance(BOXES[2]) < 1e-3


def test_a_shapefile_loses_its_stale_side_files_and_refuses_mixed_shapes():
    layer({"old": [1]}, "t.shp", BOXES[:1], SPATIAL_INDEX="YES")
    table(layer({}, shapes=[None, *BOXES]), "t.shp")
    assert gpd.read_file("t.shp", bbox=BOXES[2].bounds).area.tolist() == [BOXES[2].area]
    with pytest.raises(InputError, match="these are Point, Polygon"):
        table(layer({}, shapes=[BOXES[0], BOXES[1].centroid]), "t.shp")
    table(layer({}, shapes=[shapely.box(1, 1, 9, 9)] * 2, crs=None), "t.shp", SCENE.cube)
    assert not Path("t.prj").exists()


def test_a_geopackage_keeps_its_other_layers(monkeypatch):
    monkeypatch.setattr(geopackage, "_BUSY_SECONDS", 0.1)
    grid = {"crs": UTM, "transform": rasterio.Affine(*GRID), "RASTER_TABLE": "photo"}
    with rasterio.open("project.gpkg", "w", "GPKG", 4, 4, 1, dtype="uint8", **grid) as file:
        file.write(np.full((1, 4, 4), 9, "u1"))
    hsi_nlrt.sample(SCENE.labels, count=200, out="project.gpkg")
    hsi_nlrt.sample(SCENE.labels, count=100, out="project.gpkg")
    with closing(sqlite3.connect("project.gpkg")) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (a TEXT)")
        gis.executescript("INSERT INTO notes VALUES ('only in the log')")
        table(layer({}), "project.gpkg")
        gis.executescript("INSERT INTO notes VALUES ('after the run')")
        gis.execute("BEGIN IMMEDIATE")
        with pytest.raises(InputError, match="Another program is editing project"):
            table("o.gpkg", "project.gpkg")
    assert "gets the layer project_2" in table("o.gpkg", "project.gpkg")
    counts = {
        n: len(gpd.read_file("project.gpkg", layer=n))
        for n, _ in pyogrio.list_layers("project.gpkg")
    }
    assert counts == {"project": 100, "project_2": 3, "notes": 2}
    with rasterio.open("project.gpkg") as file:
        assert (file.read(1) == 9).all()


@pytest.mark.parametrize("name", ["o.shp", "o.dbf", "o.fgb"])
def test_objects_that_are_cut_short_are_refused(name):
    source = layer({"plot": range(60), "share": 0.5}, name.replace("dbf", "shp"), BOXES * 20)
    whole = Path(name).read_bytes()
    for size in (40, len(whole) // 2, len(whole) - 9):
        Path(name).write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            table(source, "t.gpkg")


@contextmanager
def room(size):
    """Files cannot grow beyond this."""
    limits, handler = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("name", ["t.gpkg", "t.shp", "t.geojson", "t.csv"])
def test_a_full_disk_leaves_the_earlier_table(name, monkeypatch):
    monkeypatch.setattr(arrow, "BATCH", 50)
    layer({"plot": range(60), "note": "ü"}, shapes=BOXES * 20)
    table("o.gpkg", name)
    earlier = {file: file.read_bytes() for file in Path().glob("t.*")}
    largest = max(map(len, earlier.values()))
    for size in [
        100,
        largest - 2,
        *np.random.default_rng(0).integers(100, largest - 2, 8).tolist(),
    ]:
        with pytest.raises(InputError, match=r"Cannot write.*space"), room(size):
            table("o.gpkg", name)
        assert {file: file.read_bytes() for file in Path().glob("t.*")} == earlier
    assert not list(Path().glob(".hsi*"))
