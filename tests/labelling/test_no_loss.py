"""No label is lost: to a second writer, to a field's type, to a kill or to another program."""

import json
import os
import shutil
import sqlite3
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from pyogrio import raw

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.api.label import labelling_page
from hsi_nlrt.labelling.editing.edits import EDITS
from tests.labelling.editing import ledger_of, named_labels, pixel
from tests.scenes import UTM

FORMATS = ["a.geojson", "a.gpkg", "a.csv"]
VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]


def write_layer(kind, shapes, classes):
    """As version 1.2, which older validators know."""
    options = {"crs": UTM, "geometry_type": kind, "dataset_options": {"VERSION": "1.2"}}
    raw.write("a.gpkg", np.array(shapes, object), [classes], ["class"], **options)
    return "a.gpkg"


def empty_layer(kind, class_type=object):
    return write_layer(kind, [], np.empty(0, class_type))


STARTS = {
    **{name: lambda name=name: name for name in FORMATS},
    "integer points": lambda: empty_layer("Point", np.int32),
    "polygons": lambda: empty_layer("MultiPolygon"),
    "numbered csv": lambda: Path("a.csv").write_text("row,column,code\n39,47,7\n") and "a.csv",
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("start", STARTS)
def test_random_edits_of_two_writers_with_restarts(scene, start, seed):
    """The model is the class of each pixel. Undo restores what its edit changed, or is refused."""
    name, rng = STARTS[start](), np.random.default_rng(seed)
    model = {(39, 47): "7"} if start == "numbered csv" else {}
    writers = [(ledger_of(name, scene), [], []) for _ in range(2)]
    for _ in range(40):
        ledger, done, undone = writers[turn := rng.integers(2)]
        kind = rng.choice(["click"] * 4 + ["remove", "rename", "undo", "redo", "restart"])
        word, at = (
            str(rng.choice(["Oak", "Élm", "Ash, tall"])),
            tuple(rng.integers(3, size=2).tolist()),
        )
        ledger.refresh()
        before = dict(model)
        if kind == "restart":
            writers[turn] = ledger_of(name, scene), [], []
        elif kind in ("undo", "redo"):
            source, target = (done, undone) if kind == "undo" else (undone, done)
            if source:
                try:
                    getattr(ledger, kind)()
                except InputError:
                    assert named_labels(scene, name) == model if model else not ledger.entries
                    continue
                model = {k: v for k, v in (model | source[-1]).items() if v is not None}
                target.append({key: before.get(key) for key in source.pop()})
        else:
            if kind == "click":
                ledger.add(pixel(*at), word)
                model[at] = word
            elif ledger.entries:
                entry = ledger.entries[rng.integers(len(ledger.entries))]
                if kind == "remove":
                    ledger.remove(entry.id)
                    del model[int(entry.shape.centroid.y), int(entry.shape.centroid.x)]
                else:
                    ledger.rename(entry.name, word)
                    model = {k: word if v == entry.name else v for k, v in model.items()}
            if changed := [key for key in before | model if before.get(key) != model.get(key)]:
                done.append({key: before.get(key) for key in changed})
                undone.clear()
        assert named_labels(scene, name) == model if model else not ledger_of(name, scene).entries


@pytest.mark.parametrize("name", FORMATS)
def test_two_writers_at_once(scene, name):
    def click(row):
        ledger = ledger_of(name, scene)
        for column in range(10):
            ledger.add(pixel(row, column), f"Row {row}")

    with ThreadPoolExecutor() as pool:
        list(pool.map(click, (1, 5)))
    assert named_labels(scene, name) == {(r, c): f"Row {r}" for r in (1, 5) for c in range(10)}


CLICKER = """
import sys
import shapely
from tests.labelling.editing import ledger_of, pixel
from tests.scenes import make_scene
ledger = ledger_of(sys.argv[1], make_scene())
ledger.add(shapely.box(0, 0, 48, 40), "Elm")
for index in range(960):
    row, column = divmod(2 * index, 48)
    stroke = shapely.box(column, row, column + 1, row + 1)  # it cuts the first polygon
    ledger.add(stroke if index % 2 else pixel(row, column), "Oak")
    print(index + 1, flush=True)
"""


@pytest.mark.parametrize("name", FORMATS)
def test_a_kill_leaves_a_whole_file_with_every_saved_edit(scene, name):
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", CLICKER, name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | root) as process:
        lines = [process.stdout.readline() for _ in range(3)]
        time.sleep(0.1)
        process.kill()
        saved = int([*lines, *process.stdout.readlines()][-1])
    assert len(geopandas.read_file(name)) in (1 + saved, 2 + saved)
    found = list(named_labels(scene, name).values())
    assert (len(found), found.count("Oak")) in ((1920, saved), (1920, saved + 1))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", FORMATS)
def test_the_file_that_a_gis_holds_open_is_the_one_that_is_edited(
    scene, name, has_links, monkeypatch
):
    def refuse(*_):
        raise PermissionError

    ledger = ledger_of(name, scene)
    ledger.add(pixel(1, 1), "Oak")
    Path(name).chmod(0o600)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with Path(name).open("rb") as held:
        ledger.add(pixel(2, 2), "Elm")
        assert held.read() == Path(name).read_bytes()
        assert os.path.samestat(os.fstat(held.fileno()), Path(name).stat())
    assert Path(name).stat().st_mode & 0o777 == 0o600
    assert [file.name for file in Path().glob("a.*")] == [name]


def test_an_interrupted_edit_on_a_drive_without_links_is_noticed(scene):
    Path("a.csv").write_text("row,column,class\n1,1,O")
    Path("a.csv.unsaved").write_text("row,column,class\n1,1,Oak\n")
    with pytest.raises(InputError, match="a.csv.unsaved, beside it, has all the labels"):
        ledger_of("a.csv", scene)


def test_names_that_were_stored_in_an_integer_field_are_read(scene):
    ledger = ledger_of(empty_layer("Point", np.int32), scene)
    ledger.add(pixel(1, 1), "1")
    ledger.add(pixel(2, 2), "2")
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.create_function("ST_IsEmpty", 1, lambda _: 0)
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.execute("UPDATE a SET class = CASE class WHEN 1 THEN 'Oak' ELSE 'Elm' END")
    assert named_labels(scene, "a.gpkg") == {(1, 1): "Oak", (2, 2): "Elm"}


@pytest.mark.parametrize("name", FORMATS)
def test_a_click_corrects_a_pixel_of_a_polygon(scene, name):
    ledger = ledger_of(name, scene)
    ledger.add(shapely.box(0, 0, 2, 1), "Oak")
    ledger.add(pixel(0, 1), "Elm")
    assert named_labels(scene, name) == {(0, 0): "Oak", (0, 1): "Elm"}


def edit(page, **request):
    page._session.edit(EDITS.validate_python(request))


@pytest.mark.parametrize("given", ["1,1,1,Oak\n2,9,2,Elm\n", "1,1,,Oak\n2,9,,Elm\n"])
def test_a_class_stays_one_class(scene, given):
    header = "row,column,class_id,class_name\n"
    Path("given.csv").write_text(header + given)
    Path("a.csv").write_text(header + "20,20,5,ash\n21,21,5,Ash\n")
    with labelling_page(scene, ["given.csv", "a.csv"]) as page:
        edit(page, kind="point", name="oak", row=5, column=5)
        edit(page, kind="rename", old="Ash", name="Lime")
    found = named_labels(scene, ["given.csv", "a.csv"])
    assert (found[5, 5], found[20, 20], found[21, 21]) == ("Oak", "Lime", "Lime")
    assert len(hsi_nlrt.load_scene(scene, ["given.csv", "a.csv"]).class_names) == 3


def test_new_geojson_follows_rfc_7946(scene):
    for corners in ([[2, 2], [8, 2], [8, 8]], [[12, 2], [18, 8], [18, 2]]):
        with labelling_page(scene, ["a.geojson"], labels_crs="EPSG:3857") as page:
            edit(page, kind="polygon", name="Oak", corners=corners)
    written = json.loads(Path("a.geojson").read_text())
    rings = [shapely.geometry.shape(each["geometry"]).exterior for each in written["features"]]
    assert "crs" not in written
    assert [ring.is_ccw and 13 < ring.centroid.x < 14 for ring in rings] == [True, True]
    assert named_labels(scene, "a.geojson", labels_crs="EPSG:3857") == named_labels(
        scene, "a.geojson"
    )


def check_with_gdals_validator():
    """Where Debian's python3-gdal is installed."""
    has_gdal = (
        shutil.which(VALIDATOR[0])
        and not subprocess.run(
            [VALIDATOR[0], "-c", "import osgeo_utils"], capture_output=True
        ).returncode
    )
    if has_gdal:
        done = subprocess.run([*VALIDATOR, "a.gpkg"], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("kind", "z", "m", "code"),
    [
        ("Point", 0, 1, 2001),
        ("MultiPoint", 1, 0, 1004),
        ("MultiPolygon", 1, 1, 3006),
        ("GeometryCollection", 0, 0, 7),
    ],
)
def test_a_geometry_is_of_its_layers_kind(scene, kind, z, m, code):
    with closing(sqlite3.connect(empty_layer(kind))) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET z = ?, m = ?", [z, m])
    ledger_of("a.gpkg", scene).add(pixel(3, 4), "Oak")
    with closing(sqlite3.connect("a.gpkg")) as database:
        (stored,) = database.execute("SELECT geom FROM a").fetchone()
    assert struct.unpack_from("<I", stored, 9) == (code,)
    assert named_labels(scene, "a.gpkg") == {(3, 4): "Oak"}
    check_with_gdals_validator()


def test_a_name_too_long_for_its_field_is_refused(scene):
    with closing(sqlite3.connect(empty_layer("Point"))) as database:
        database.execute("ALTER TABLE a ADD COLUMN crop TEXT(3)")
    with pytest.raises(InputError, match="at most 3 letters"):
        ledger_of("a.gpkg", scene, class_field="crop").add(pixel(1, 1), "Wheat")


def test_curves_are_shown_and_kept(scene):
    x, y = 366150, 5806850
    ring = struct.pack("<BII6d", 1, 8, 3, x - 60, y, x + 60, y, x - 60, y)
    write_layer("Unknown", [struct.pack("<BII", 1, 10, 1) + ring], np.array(["Oak"], object))
    before, ledger = named_labels(scene, "a.gpkg"), ledger_of("a.gpkg", scene)
    assert ledger.entries[0].shape.area == pytest.approx(4 * np.pi, rel=0.01)
    ledger.assign(ledger.entries[0].id, "Elm")
    ledger.remove(ledger.entries[0].id)
    ledger.undo()
    assert named_labels(scene, "a.gpkg") == dict.fromkeys(before, "Elm")
    assert len(geopandas.read_file("a.gpkg", bbox=(x, y, x + 1, y + 1))) == 1
    check_with_gdals_validator()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("class,note\n1,1,A,wet\n2,2,B,dry\n3,3,B,mud\n", "would come from another field"),
        ("code,code_name\n1,1,3,Oak\n2,2,3,\n", "A label of Oak would be read as 3"),
    ],
)
def test_an_edit_that_would_not_read_back_is_not_written(scene, text, reason):
    Path("a.csv").write_text(text := "row,column," + text)
    ledger = ledger_of("a.csv", scene)
    entries = ledger.entries
    with pytest.raises(InputError, match=f"Nothing was saved.*{reason}"):
        ledger.remove(entries[0].id)
    assert (Path("a.csv").read_text(), ledger.entries, ledger.done) == (text, entries, [])


def test_undo_gives_each_label_its_own_number_again(scene):
    Path("a.csv").write_text("row,column,code,code_name\n1,1,1,Oak\n1,2,5,1\n1,3,6,'=Ash\n")
    ledger, before = ledger_of("a.csv", scene), named_labels(scene, "a.csv")
    ledger.erase(shapely.box(0, 0, 9, 9))
    ledger.undo()
    assert named_labels(scene, "a.csv") == before == {(1, 1): "Oak", (1, 2): "1", (1, 3): "=Ash"}
