from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import cli, cli_json, make_scene, sparse_labels, write_scene


def at(table):
    return table["row"].to_numpy(), table["column"].to_numpy()


def test_eight_rounds_on_indian_pines_beat_the_target():
    pines = hsi_nlrt.load_scene("indian_pines")
    labels = sparse_labels(pines.labels, 1)
    for _ in range(8):
        picks = hsi_nlrt.suggest(pines, labels, candidates=pines.labels).table
        assert not labels[at(picks)].any()
        assert np.median(pdist(np.transpose(at(picks)))) > 30
        labels[at(picks)] = pines.labels[at(picks)]
    assert np.count_nonzero(labels) == 80
    right = hsi_nlrt.classify(pines, labels).map == pines.labels
    assert right[pines.labels > labels].mean() > 0.945


def test_a_start_is_varied_and_a_missing_class_is_found(scene):
    start = hsi_nlrt.suggest(scene.cube, count=5).table
    assert len(set(scene.labels[at(start)])) == 4
    assert set(start.why) == {"varied start"}
    for kept in ([1], [1, 4, 10]):
        labels = sparse_labels(scene.labels) * np.isin(scene.labels, kept)
        assert 11 in scene.labels[at(hsi_nlrt.suggest(scene.cube, labels, count=4).table)]


def test_candidates_limit_the_picks_and_change_nothing_else(scene):
    scene = replace(scene, labels=sparse_labels(scene.labels, 3))
    free, allowed = hsi_nlrt.suggest(scene).table, np.zeros(scene.labels.shape, bool)
    allowed[:, :6] = allowed[at(free)] = True
    assert hsi_nlrt.suggest(scene, candidates=allowed).table.equals(free)
    allowed[:, 6:] = False
    assert (hsi_nlrt.suggest(scene, candidates=allowed).table["column"] < 6).all()
    with pytest.raises(InputError, match="among the `candidates`"):
        hsi_nlrt.suggest(scene, candidates=scene.labels)


def test_picks_avoid_nodata_in_any_windows():
    scene = make_scene(150, 260, field=25)
    cube = np.where(np.arange(260)[:, None] < 200, np.nan, scene.cube)
    labels = sparse_labels(scene.labels * (np.arange(260) >= 200), 2)
    for options in ({"memory": "150MB"}, {"recipe": "paper"}):
        picks = hsi_nlrt.suggest(cube, labels, count=12, **options).table
        assert len(picks.drop_duplicates(["row", "column"])) == 12
        assert (picks["column"] >= 200).all()


def test_picks_come_back_as_more_labels_and_are_not_scored(scene):
    files = write_scene(scene, sparse_labels(scene.labels, 8))
    assert cli("suggest", *files, "--out", "picks.csv").exit_code == 0
    command = ("classify", *files, "--labels", "picks.csv", "--out", "m.npy")
    assert "no point has a class yet" in cli(*command).stderr
    picks = pd.read_csv("picks.csv")
    picks.assign(**{"class": scene.labels[at(picks)]}).to_csv("picks.csv", index=False)
    data = cli_json(*command)
    assert sum(row["training_pixels"] for row in data["results"]) == 32 + 8
    assert np.sum(data["estimate"]["confusion"]) == 32
    assert "8 suggested labels" in data["estimate"]["how"]
    alone = cli_json("classify", files[0], "--labels", "picks.csv", "--out", "m.npy")["estimate"]
    assert alone["oa"] is None
    assert "run assess" in alone["how"]


def test_several_files_of_labels_are_merged_by_name_or_number(scene):
    texts = {
        "numbers.csv": "row,column,class_id,class_name\n0,0,7,Oak\n0,1,3,Elm\n",
        "names.csv": "row,column,class\n1,0,oak\n1,1,Ash\n0,1,7\n",
        "more.csv": "row,column,class\n2,0,Yew\n2,1,Alder\n",
        "clash.csv": "row,column,class_id,class_name\n3,0,7,Fir\n3,1,3,Elm\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    with pytest.warns(UserWarning, match="mixes class numbers"):
        found = hsi_nlrt.load_scene(scene, ["numbers.csv", "names.csv"])
        named = hsi_nlrt.load_scene(scene, ["more.csv", "names.csv"])
    assert found.labels[:2, :2].tolist() == [[7, 7], [7, 8]]
    assert found.class_names == {7: "Oak", 3: "Elm", 8: "Ash"}
    assert list(named.class_names.values()) == ["7", "Alder", "Ash", "oak", "Yew"]
    with pytest.raises(InputError, match="Class 7 is Oak in one file"):
        hsi_nlrt.load_scene(scene, ["numbers.csv", "clash.csv"])
