"""A report starts with its warnings, and ends with commands that work."""

import html
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import hsi_nlrt
from hsi_nlrt.cli import app
from tests.scenes import Page, cli, filled, make_scene, sparse_labels, write_scene
from tests.sets.making import scenes, write


def commands(folder):
    ending = Path(folder, "report.html").read_text("utf-8").partition("What to do next")[2]
    assert "<h2" not in ending
    found = [shlex.split(html.unescape(e))[1:] for e in re.findall("<pre>(.*?)</pre>", ending)]
    for name, *words in found:
        typer.main.get_command(app).commands[name].make_context(name, words)
    return found


def test_a_doubtful_scan_is_named_first_and_gets_labels_next():
    named = scenes(3)
    odd = named["s2"].cube + np.int16(900 * (-1) ** np.arange(24))
    folder = write(named | {"s2": replace(named["s2"], cube=odd)}, "my scans")
    np.save("s0.npy", sparse_labels(named["s0"].labels))
    Path("suggested.csv").write_text("mine")
    hsi_nlrt.classify(folder, "s0.npy", report="r", adapt="none", drop_bands="2")
    top = Path("r/report.html").read_text("utf-8").partition('<div class="card">')[0]
    assert "of s2" in Page(top).text
    suggest, label = commands("r")
    assert suggest[:4] == ["suggest", "my scans", "--drop-bands", "2"]
    assert cli(*suggest).exit_code == 0
    assert "s2" in set(pd.read_csv(label[-1])["scene"])
    assert Path("suggested.csv").read_text() == "mine"


def test_the_commands_lead_from_an_evaluation_to_an_assessment():
    scene = make_scene()
    files = write_scene(scene, sparse_labels(scene.labels, 25))
    assert cli("run", *files, "--samples", 3, "--trials", 1, "--out", "r").exit_code == 0
    (classify,) = commands("r")
    assert cli(*classify).exit_code == 0
    sample, label, assess = commands(classify[-1])
    assert cli(*sample).exit_code == 0
    assert label == ["label", "cube.hdr", "--labels", sample[-1]]
    filled(pd.read_csv(sample[-1]), scene.labels).to_csv(sample[-1], index=False)
    assert cli(*assess).exit_code == 0
    assert commands(assess[-1]) == [
        ["sample", "map.tif", "--count", "1200", "--out", "sample_2.csv"]
    ]


def test_arrays_get_placeholders_and_a_caution_is_shown_once(scene):
    labels = np.pad(scene.labels[:16, :16], ((0, 24), (0, 32)))
    caution = hsi_nlrt.assess(scene.labels, labels, out="r").to_dict()["caution"]
    text = Page(Path("r/report.html").read_text("utf-8")).text
    assert text.count(caution) == 1
    assert text.index(caution) < text.index("Overall accuracy")
    assert commands("r") == [["sample", "MAP", "--out", "sample.csv"]]
