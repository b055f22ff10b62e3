import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from tests.scenes import cli, make_scene, sparse_labels, write_scene

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", ["approximate", "run", "load_scene", "NLRT"])
def test_docstring_examples(name):
    value, runner = getattr(hsi_nlrt, name), doctest.DocTestRunner()
    for example in doctest.DocTestFinder(recurse=False).find(value, globs={"np": np, name: value}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_tutorial():
    scene = make_scene()
    write_scene(scene)
    for name in ("field", "next_field"):
        for suffix in (".hdr", ".img"):
            Path(name + suffix).write_bytes(Path("cube" + suffix).read_bytes())
    labels = sparse_labels(scene.labels, 15)
    points = (
        f"{366015 + 30 * c},{5806985 - 30 * r},kind {labels[r, c]}" for r, c in np.argwhere(labels)
    )
    Path("points.csv").write_text("\n".join(["x,y,class", *points]))
    lines = "".join(blocks(ROOT / "docs/tutorial.md", "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("hsi-nlrt")]
    assert len(commands) >= 4
    for arguments in commands:
        assert cli(*arguments).exit_code == 0, arguments
    assert hsi_nlrt.load_scene("map.tif").transform == scene.transform


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []
