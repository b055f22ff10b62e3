import base64
import http.client
import json
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt.api.label import labelling_page
from tests.scenes import cli, make_scene, sparse_labels, write_scene


class Client:
    def __init__(self, address):
        self.parts = urlsplit(address)

    def send(self, name, body=None, path=None, **headers):
        connection = http.client.HTTPConnection(self.parts.netloc)
        method, target = "GET" if body is None else "POST", path or self.parts.path + name
        connection.request(method, target, body if body is None else json.dumps(body), headers)
        response = connection.getresponse()
        return response.status, response.read()

    def ask(self, name, body=None):
        status, answer = self.send(name, body)
        assert status == 200, answer
        return json.loads(answer)

    def settled(self):
        state = self.ask("state")
        while state["busy"] or state["surveying"]:
            state = self.ask(f"state?after={state['version']}")
        return state

    def refusal(self, edit):
        status, answer = self.send("edit", edit)
        assert status == 400
        return json.loads(answer)["error"]

    def names_in(self, top, left, bottom, right, scene=0):
        found = self.ask(f"map?top={top}&left={left}&bottom={bottom}&right={right}&scene={scene}")
        indices = np.frombuffer(base64.b64decode(found["classes"]), "u1").reshape(bottom - top, -1)
        return np.array(["0", *found["names"]])[indices], found["settled"]


@contextmanager
def running(scene, *labels, **options):
    """The address of a server in this process."""
    with labelling_page(scene, list(labels), **options) as server:
        thread = threading.Thread(target=server.serve)
        thread.start()
        try:
            yield server.address
        finally:
            server.stop()
            thread.join()


@contextmanager
def client_of(scene, *labels, **options):
    with running(scene, *labels, **options) as address:
        yield Client(address)


def write_library(scene, names):
    """Three spectra for each of the scene's classes that has a name."""
    spectra = [scene.cube[scene.labels == v][n::3].mean(axis=0) for v in names for n in range(3)]
    np.array(spectra, "<f4").tofile("library.sli")
    listed = ", ".join(f"{name} {number}" for name in names.values() for number in range(3))
    Path("library.hdr").write_text(
        f"ENVI\nsamples = {len(scene.wavelengths)}\nlines = {len(spectra)}\nbands = 1\n"
        f"file type = ENVI Spectral Library\ndata type = 4\nspectra names = {{{listed}}}\n"
        f"wavelength = {{{', '.join(map(str, scene.wavelengths))}}}\n"
    )
    return "library.sli"


def point(row, column, name):
    return {"kind": "point", "row": int(row), "column": int(column), "name": str(name)}


def pixels(runs, name):
    return {"kind": "pixels", "runs": runs, "name": str(name)}


@pytest.mark.parametrize(
    ("options", "agreement"), [({}, 1), ({"memory": "150MB"}, 0.99), ({"recipe": "paper"}, 1)]
)
def test_the_map_follows_the_labels_and_is_that_of_classify(options, agreement):
    scene = make_scene(150, 260, field=25, noise=450)
    cube, _, given = write_scene(scene, sparse_labels(scene.labels * (scene.labels != 11), 5))
    with client_of(cube, given, "more.geojson", **options) as client:
        client.settled()
        for row, column in np.argwhere(sparse_labels(scene.labels * (scene.labels == 11), 5)):
            client.ask("edit", point(row, column, 11))
        assert "11" in client.names_in(20, 30, 140, 200)[0]
        state = client.settled()
        live, settled = client.names_in(20, 30, 140, 200)
        saved = client.ask("save", {})
    expected = hsi_nlrt.classify(cube, [given, "more.geojson"], no_cache=True, **options)
    assert settled
    assert np.mean(live.astype(int) == expected.map[20:140, 30:200]) >= agreement
    assert saved["files"] == ["more_map.tif", "more_model.npz"]
    np.testing.assert_array_equal(hsi_nlrt.load_scene("more_map.tif").cube[:, :, 0], expected.map)
    np.testing.assert_array_equal(
        hsi_nlrt.predict("more_model.npz", cube, memory=options.get("memory")).map, expected.map
    )
    assert saved["estimate"]["oa"] == expected.estimate.oa
    assert state["estimate"]["oa"] == pytest.approx(
        expected.estimate.oa, abs=500 * (1.00001 - agreement)
    )


def test_only_the_page_is_answered(scene):
    with client_of(scene, "a.geojson") as client:
        edit, token = point(1, 1, "Oak"), client.parts.path
        assert client.parts.hostname == "127.0.0.1"
        for path in ("/edit", "/wrong/edit", token[:-2] + "/edit", "/%C3%A9/edit"):
            assert client.send("", edit, path)[0] == 403
        assert client.send("edit", edit, Host="elsewhere.test")[0] == 403
        for origin in ("http://elsewhere.test", "null", "http://127.0.0.1:1"):
            assert client.send("edit", edit, Origin=origin)[0] == 403
        assert client.send("edit", edit | {"padding": " " * 2**20})[0] == 413
        for name in ("../server.py", "%2e%2e/server.py", "edit", "save"):
            assert client.send(name)[0] == 404
        assert not Path("a.geojson").exists()
        assert client.send("edit", edit, Origin=f"http://{client.parts.netloc}")[0] == 200


def test_bad_requests_get_a_reason_and_change_nothing(scene):
    polygon = {"kind": "polygon", "name": "Oak"}
    bad = [
        point(40, 0, "Oak"),
        point(-1, 0, "Oak"),
        point(1, 1, " "),
        point(1, 1, "x" * 101),
        point(1, 1, "Oak") | {"scene": 1},
        pixels([[40, 0, 5]], "Oak"),
        pixels([[3, 5, 5]], "Oak"),
        pixels([[3, 0, 5]], "N/A"),
        {"kind": "color", "name": "Oak", "color": "#123456"},
        {"kind": "color", "name": "Oak", "color": "red"},
        {"kind": "remove class", "name": "Oak"},
        [],
        {},
    ]
    bad += [
        polygon | {"corners": corners}
        for corners in ([[0, 0], [9, 9], [9, 0], [0, 9]], [[0, 0], [0.2, 0], [0, 0.2]])
    ]
    with client_of(scene, "a.geojson") as client:
        for body in [*bad, {"kind": "remove", "id": "gone"}]:
            status, answer = client.send("edit", body)
            assert (status, list(json.loads(answer))) == (400, ["error"])
        for name in (
            "map?top=0&left=0&bottom=41&right=9",
            "map?top=x",
            "picture?bands=24&top=0&left=0&bottom=1&right=1",
            "picture?bands=1,2&top=0&left=0&bottom=1&right=1",
            "picture?stretch=0,0,99,1&top=0&left=0&bottom=1&right=1",
            "region?row=40&column=0&top=0&left=0&bottom=1&right=1",
            "given?top=0&left=0&bottom=1&right=1",
            "state?scene=1",
        ):
            assert client.send(name)[0] == 400
        assert client.send("save", {})[0] == 400
        assert client.ask("state")["classes"] == []
    assert not list(Path().glob("a*"))


def test_a_large_scene_is_pictured_from_an_overview_or_by_what_is_in_view(scene, monkeypatch):
    monkeypatch.setattr("hsi_nlrt.labelling.pictures._OVERVIEW_PIXELS", 300)
    monkeypatch.setattr("hsi_nlrt.labelling.pictures._READ_PIXELS", 900)
    with labelling_page(scene, ["a.geojson"]) as server:
        pictures = server._session.shown(0).pictures
        near, _ = pictures.picture((9, 5, 2), np.s_[3:30, 6:30])
        far, covered = pictures.picture((9, 5, 2), np.s_[1:40, 0:48])
    assert (near.shape, far.shape, covered) == ((27, 24, 4), (14, 16, 4), np.s_[0:42, 0:48])
    np.testing.assert_array_equal(near[::3, ::3], far[1:10, 2:10])


def test_the_command_refuses_what_would_lose_a_file(scene):
    cube, _, given = write_scene(scene)
    assert "name a second file" in cli("label", cube, "--labels", given).stderr
    assert (
        "overwrite an input"
        in cli("label", cube, "--labels", given, "--labels", "a.csv", "--out", given).stderr
    )


def test_messages_spell_options_as_flags(scene):
    Path("a.csv").write_text("row,column,class\n1,1,0\n9,9,1\n20,20,2\n")
    with client_of(write_scene(scene)[0], "a.csv") as client:
        assert "give --unlabelled 0." in " ".join(client.ask("state")["warnings"])


def test_a_sample_has_the_colours_of_its_map_and_the_keys_of_its_labels(scene):
    Path("s.csv").write_text(
        "row,column,class,picked_by,colors,choices\n1,1,,sample,#000001 | #000002,Elm | Oak\n"
    )
    cube, wanted = write_scene(scene)[0], {"Oak": "#000002", "Elm": "#000001"}

    def listed():
        with client_of(cube, "s.csv") as client:
            return [(each["name"], each["color"]) for each in client.ask("state")["classes"]]

    other = {"format": 1, "colors": wanted | {"Oak": "#ffffff"}}
    Path("other_colors.json").write_text(json.dumps(other))
    assert listed() == sorted(wanted.items())
    Path("a_colors.json").write_text(json.dumps({"format": 1, "colors": wanted}))
    assert listed() == list(wanted.items())
