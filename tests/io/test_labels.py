import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rasterio.warp import transform, transform_geom

from hsi_nlrt import InputError, load_scene
from tests.scenes import UTM, write_envi, write_geotiff

POINTS = "row,column,class\n2,3,Forêt\n5,7,Water\n6,7,Forêt\n"


def marked(scene):
    rows, columns = np.nonzero(scene.labels)
    values = scene.labels[rows, columns].tolist()
    return [
        (r, c, scene.class_names.get(v, v)) for r, c, v in zip(rows, columns, values, strict=True)
    ]


def from_text(scene, text, name="p.csv", encoding="utf-8", **options):
    Path(name).write_bytes(text.encode(encoding))
    return load_scene(scene, name, **options)


def test_float_labels_keep_their_values(scene):
    stored = np.float32(scene.labels * 100)
    stored[0, :3] = np.nan, -9999, -1
    labels = load_scene(scene, write_geotiff("l.tif", stored, nodata=-9999)).labels
    assert labels.dtype.kind in "iu"
    np.testing.assert_array_equal(labels, np.nan_to_num(stored).clip(0))
    with pytest.raises(InputError, match="whole numbers"):
        load_scene(scene, scene.labels + 0.5)


def test_a_class_0_beside_nodata_is_pointed_out(scene):
    stored = np.uint8(np.where(scene.labels == 4, 255, scene.labels - 1))
    with pytest.warns(UserWarning, match="If 0 is a class.*unlabelled"):
        load_scene(scene, write_geotiff("l.tif", stored, nodata=255))


def test_a_coordinate_system_is_never_a_file(scene):
    Path("crs.prj").write_text(UTM)
    with pytest.raises(InputError, match="not a coordinate system"):
        from_text(scene, POINTS, labels_crs="./crs.prj")


def test_a_grid_elsewhere_is_refused_with_both_named(scene):
    labels = np.uint8(scene.labels)
    with pytest.raises(InputError, match=r"32632.*32633"):
        load_scene(scene, write_geotiff("l.tif", labels, crs="EPSG:32632"))
    with pytest.raises(InputError, match=r"48 x 40.*40 x 48.*transposed"):
        load_scene(scene, labels.T)


def test_envi_classification(scene):
    extra = (
        "class names = {Unclassified, Open\n water, Town}\nclass lookup = {0,0,0, 0,0,255, 9,8,7}"
    )
    loaded = load_scene(
        scene, write_envi("l.hdr", np.uint8(scene.labels % 3)[:, :, None], extra=extra)
    )
    assert loaded.class_names == {1: "Open water", 2: "Town"}
    assert loaded.class_colors == {1: (0, 0, 255), 2: (9, 8, 7)}


def test_indexed_and_colour_png(scene):
    labels = np.uint8(scene.labels % 3)
    image = Image.fromarray(labels)
    image.putpalette([0, 0, 0, 0, 0, 255, 255, 0, 0])
    for mode in ("P", "RGB", "RGBA"):
        image.convert(mode).save("l.png")
        loaded = load_scene(scene, "l.png")
        np.testing.assert_array_equal(loaded.labels, labels)
        assert loaded.class_colors == {1: (0, 0, 255), 2: (255, 0, 0)}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (POINTS, "utf-8"),
        (POINTS, "utf-8-sig"),
        (POINTS.replace(",", "\t"), "utf-16"),
        (POINTS.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        ("sep=;\n" + POINTS.replace(",", ";").replace("2;3", "2,0;3,0"), "utf-8"),
        ("Survey, June 2026,\n,,\n" + POINTS.replace("\n5", "\n,,\n\n5") + ",,\n", "utf-8"),
        ('id, Class ,COL,Row\n1,"Forêt",3,2\n2, Water ,7,5\n3,forêt,7,6', "utf-8"),
    ],
)
def test_csv_as_spreadsheets_save_it(scene, text, encoding):
    assert marked(from_text(scene, text, encoding=encoding)) == [
        (2, 3, "Forêt"),
        (5, 7, "Water"),
        (6, 7, "Forêt"),
    ]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ('row,column,class\n987,2,1\n"1,234",5,2', [(987, 2, 1), (1234, 5, 2)]),
        ("row;column;class\n987;2;1\n1.234;5;2", [(987, 2, 1), (1234, 5, 2)]),
        ('y,x,class\n987,2,1\n"1,234",5,2', [(987, 2, 1), (1234, 5, 2)]),
        ("row,column,class\n987.5,2.25,1\n1.234,5.0,2", [(1, 5, 2), (987, 2, 1)]),
        ("row,column,class\n987.125,2.250,1\n1.234,5.000,2", [(1, 5, 2), (987, 2, 1)]),
    ],
)
def test_a_mark_between_thousands_is_told_from_a_decimal_one(lines, expected):
    assert marked(from_text(np.ones((1300, 8, 3)), lines)) == expected


def test_thousands_in_map_coordinates_and_where_nothing_tells(scene):
    assert marked(from_text(scene, 'x,y,class\n"366,117","5,806,937",7')) == [(2, 3, 7)]
    with pytest.raises(InputError, match="line 2: 1,234 could be 1234 or 1.234"):
        from_text(np.broadcast_to(1, (1300, 1300, 1)), "row;column;class\n1,234;1,100;1")


def test_csv_in_map_coordinates(scene):
    east, north = 366000 + 3.9 * 30, 5807000 - 2.1 * 30
    (lon,), (lat,) = transform(UTM, "EPSG:4326", [east], [north])
    assert marked(from_text(scene, f"x,y,class\n{east},{north},311")) == [(2, 3, 311)]
    assert marked(from_text(scene, "Easting (m);Northing (m);label\n366.117,0;5.806.937,0;7")) == [
        (2, 3, 7)
    ]
    assert marked(from_text(scene, f"lat,lon,class_id,name\n{lat},{lon},7,Oak")) == [(2, 3, "Oak")]
    assert marked(from_text(scene, f"x,y,class\n{lon},{lat},7", labels_crs="EPSG:4326")) == [
        (2, 3, 7)
    ]
    assert marked(from_text(scene, f"x,y,class\n{lon},{lat},7")) == [(2, 3, 7)]
    with pytest.raises(InputError, match="labels_crs"):
        from_text(scene, "x,y,class\n4500000,3200000,7")
    with pytest.raises(InputError, match="no georeference"):
        from_text(replace(scene, transform=None), f"x,y,class\n{east},{north},3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6", "no header"),
        ("row,col,class\n1,two,3", "line 2: col is 'two'"),
        ("row,col,class\n1,1,1\n40,2,3", "line 3.*count from 0"),
        ("row,col,a,b\n1,2,3,4", "class_field"),
        ("row,col,class\n1,2,Oak, old", "4 values under 3"),
        ("row,col,class\n#REF!,1,1", "line 2: row is '#REF!'"),
        ("row,col,class\n", "no points"),
    ],
)
def test_bad_csv(scene, text, message):
    with pytest.raises(InputError, match=message):
        from_text(scene, text)


def test_a_pixel_with_two_classes_gets_neither(scene):
    with pytest.warns(UserWarning, match="1 pixels have two classes"):
        assert marked(from_text(scene, "row,col,class\n1,1,1\n1,1,2\n1,1,1\n2,2,2")) == [(2, 2, 2)]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_geojson_is_reprojected(scene, crs):
    def ring(top, left, bottom, right):
        corners = [(top, left), (top, right), (bottom, right), (bottom, left), (top, left)]
        return [(366000 + 30 * c, 5807000 - 30 * r) for r, c in corners]

    shapes = {
        "Lake": {"type": "Polygon", "coordinates": [ring(2, 3, 7, 9), ring(4, 5, 5, 6)]},
        "Oak": {"type": "MultiPoint", "coordinates": ring(20.5, 30.5, 21.5, 31.5)[:2]},
        "Far": {"type": "Polygon", "coordinates": [ring(90, 90, 95, 95)]},
    }
    features = [
        {
            "type": "Feature",
            "properties": {"id": 5, "kind": name},
            "geometry": transform_geom(UTM, crs, shape),
        }
        for name, shape in shapes.items()
    ]
    document = {"type": "FeatureCollection", "features": features}
    if crs != "EPSG:4326":
        document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    with pytest.warns(UserWarning, match="1 of 3 features"):
        loaded = from_text(scene, json.dumps(document), "l.geojson")
    expected = np.zeros((40, 48), int)
    expected[2:7, 3:9], expected[4, 5], expected[20, 30:32] = 2, 0, 3
    np.testing.assert_array_equal(loaded.labels, expected)
    assert loaded.class_names == {1: "Far", 2: "Lake", 3: "Oak"}


@pytest.mark.parametrize(("kind", "cause"), [({"type": "feature"}, "'feature'"), ({}, "no type")])
def test_a_geojson_feature_with_a_wrong_type_is_not_passed_over(scene, kind, cause):
    point = {"type": "Point", "coordinates": [366045, 5806955]}
    good = {"geometry": point, "properties": {"class": "Oak", "geometry": "a point"}}
    document = {"type": "FeatureCollection", "features": [good | {"type": "Feature"}]}
    assert marked(from_text(scene, json.dumps(document), "l.geojson")) == [(1, 1, "Oak")]
    document["features"].append(good | kind)
    with pytest.raises(InputError, match=f"feature 2 has .*{cause}"):
        from_text(scene, json.dumps(document), "l.geojson")


def test_positions_that_disagree_are_refused_by_their_line(scene):
    text = "row,column,x,y,class\n1,1,366045,5806955,Oak\n2,2,366645,5806925,Elm\n"
    with pytest.raises(InputError, match="disagree, first on line 3"):
        from_text(scene, text)
