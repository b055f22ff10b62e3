import os
from pathlib import Path

import dask.array
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import cli_json, make_scene, sparse_labels, write_scene
from tests.sets.making import few_labels, read, scenes, write

ARRAY = np.random.default_rng(0).random((70, 30, 50)) ** 5


@pytest.fixture(scope="module")
def client():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as found,
    ):
        yield found


class DiesOnce(WorkerPlugin):
    """The first worker to start its `after`-th task exits on the spot."""

    def __init__(self, marker, after):
        self.marker, self.left = marker, after

    def transition(self, key, start, finish, **details):
        self.left -= finish == "executing"
        if self.left == 0:
            try:
                Path(self.marker).touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)


@pytest.mark.parametrize("chunks", [(16, -1, -1), (25, 10, 20), ((30, 0, 40), -1, -1)])
@pytest.mark.parametrize("rank", [(6, 5, 4), ("full", "full", 4)])
def test_a_dask_array_gives_the_local_result(chunks, rank):
    fit = hsi_nlrt.approximate(dask.array.from_array(ARRAY, chunks), rank)
    np.testing.assert_allclose(
        fit.to_array(), hsi_nlrt.approximate(ARRAY, rank).to_array(), atol=1e-4
    )


def test_what_dask_arrays_cannot_do():
    for array, method, message in [
        (ARRAY - 1, "nlrt", "negative"),
        (ARRAY, "ntd-mu", "cannot stream"),
    ]:
        with pytest.raises(InputError, match=message):
            hsi_nlrt.approximate(dask.array.from_array(array), 3, method)


def test_an_array_on_a_cluster_outlives_a_worker(client, tmp_path):
    client.register_plugin(DiesOnce(tmp_path / "died", 25), name="dies")
    with client.as_current():
        fit = hsi_nlrt.approximate(dask.array.from_array(ARRAY, (10, -1, -1)), (6, 5, 4))
    assert (tmp_path / "died").exists()
    np.testing.assert_allclose(
        fit.to_array(), hsi_nlrt.approximate(ARRAY, (6, 5, 4)).to_array(), atol=1e-4
    )


def test_a_map_on_a_cluster_outlives_a_worker(client, tmp_path):
    scene = make_scene(150, 260, field=25, noise=450)
    command = (
        "classify",
        *write_scene(scene, sparse_labels(scene.labels)),
        "--memory",
        "150MB",
        "--no-cache",
    )
    client.wait_for_workers(2)
    client.register_plugin(DiesOnce(tmp_path / "died", 9), name="dies")
    cli_json(*command, "--out", "far.npy", "--scheduler", client.scheduler.address)
    cli_json(*command, "--out", "near.npy")
    assert (tmp_path / "died").exists()
    assert np.mean(np.load("far.npy") == np.load("near.npy")) > 0.999


def test_run_and_approximate_on_a_cluster(client, scene):
    files, far = write_scene(make_scene(noise=400)), ("--scheduler", client.scheduler.address)
    run = ("run", *files, "--samples", 5, "--trials", 2, "--no-cache")
    there, here = (cli_json(*run, *where)["results"] for where in (far, ()))
    assert [row["oa"] for row in there] == pytest.approx([row["oa"] for row in here], abs=1)
    for name, where in (("a.npy", far), ("b.npy", ())):
        cli_json("approximate", files[0], "--rank", "5,5,3", "--out", name, "--no-cache", *where)
    np.testing.assert_allclose(np.load("a.npy"), np.load("b.npy"), rtol=1e-3)


def test_the_scenes_of_a_set_run_as_tasks_with_the_same_maps(client):
    named = scenes(5, noise=900)
    folder, labels = write(named), few_labels(named, 2)
    local = hsi_nlrt.classify(folder, labels)
    Path(folder, "s4.img").write_bytes(b"cut")
    with pytest.warns(UserWarning, match="s4 is not mapped"):
        hsi_nlrt.classify(
            folder, labels, out="maps", scheduler=client.scheduler.address, no_cache=True
        )
    assert all(np.array_equal(read(f"maps/s{i}.tif"), local.maps[f"s{i}"]) for i in range(4))
