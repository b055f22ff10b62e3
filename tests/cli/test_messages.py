"""The terminal shows no Python."""

import logging
import re
import warnings

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt.cli.commands import COMMANDS
from hsi_nlrt.cli.console import reporting
from tests.scenes import cli, sparse_labels, write_scene


@pytest.mark.parametrize("command", [[], *([each.__name__] for each in COMMANDS)], ids=str)
def test_help_names_no_python_type(command):
    page = cli(*command, "--help").output
    assert "--help" in page
    assert not re.search(r"<[\w\[\]|]+>", page)


def test_a_librarys_warning_is_one_plain_line(scene):
    files = write_scene(scene, sparse_labels(scene.labels))
    done = cli("classify", *files, "--out", "m.npy", "--classifier", "sklearn.svm.SVC(max_iter=1)")
    assert done.stderr.count("Warning: scikit-learn says: Solver terminated early") == 1
    assert ".py" not in done.stderr


def test_logs_are_relayed_and_deprecations_are_not(capsys, monkeypatch):
    logger = logging.getLogger("matplotlib.example")
    monkeypatch.setattr(logger, "propagate", False)  # to the handlers of pytest
    with reporting():
        warnings.warn("this call will change", FutureWarning, stacklevel=1)
        logger.warning("Building the\n%s cache", "font")
    assert capsys.readouterr().err == "Warning: matplotlib says: Building the font cache\n"


def test_classes_of_one_label_each_are_not_taken_for_a_regression(scene, recwarn):
    labels = np.zeros_like(scene.labels)
    labels[4::8, 4::8] = np.arange(1, 31).reshape(5, 6)
    assert len(hsi_nlrt.classify(scene, labels).table) == 30
    assert not [each for each in recwarn if "regression" in str(each.message)]
