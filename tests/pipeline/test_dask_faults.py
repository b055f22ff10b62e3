"""A cluster that fails ends the command in one line, and a rerun resumes."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from dask import config
from distributed import LocalCluster

from hsi_nlrt.base.parallel import cluster
from tests.scenes import cli, cli_json, make_scene, sparse_labels, write_scene

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(monkeypatch):
    """Starts a scheduler or a worker, each in a process that the test may kill."""
    monkeypatch.setattr(cluster, "_WORKER_WAIT_SECONDS", 3)
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 5)
    with ExitStack() as stack, socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
        probe.close()

        def start(role, **environment):
            own = ("--port", str(port)) if role == "scheduler" else (start.address, "--no-nanny")
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *own, *LOOPBACK]
            log = stack.enter_context(Path(f"{role}.log").open("w"))
            process = subprocess.Popen(command, stderr=log, env=os.environ | environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
            ready = "Scheduler at" if role == "scheduler" else "Registered to"
            while ready not in Path(f"{role}.log").read_text():
                assert process.poll() is None
                time.sleep(0.05)
            return process

        start.address = f"tcp://127.0.0.1:{port}"
        yield start


def command():
    scene = make_scene(150, 260, field=25)
    files = write_scene(scene, sparse_labels(scene.labels))
    return "classify", *files, "--memory", "150MB", "--out", "m.npy"


@pytest.mark.parametrize(("victim", "cause"), [(1, "no worker"), (0, "stopped answering")])
def test_a_death_in_mid_run(dask, victim, cause):
    processes = dask("scheduler"), dask("worker")

    def kill_after_the_first_stages():
        while not list(Path("cache").glob("scale-*")):
            time.sleep(0.005)
        processes[victim].kill()

    threading.Thread(target=kill_after_the_first_stages, daemon=True).start()
    result = cli(*command(), "--scheduler", dask.address)
    assert result.exit_code == 2
    assert cause in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    stages = {stage["name"]: stage["cached"] for stage in cli_json(*command())["stages"]}
    assert (stages["scale"], stages["map"]) == (True, False)


def test_a_worker_that_lacks_the_package(dask, tmp_path):
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare" / "hsi_nlrt.py").write_text("raise ModuleNotFoundError('hsi_nlrt')")
    dask("scheduler")
    dask("worker", PYTHONPATH=str(tmp_path / "bare"))
    result = cli(*command(), "--scheduler", dask.address)
    assert result.exit_code == 2
    assert "lacks hsi-nlrt" in result.stderr


def test_a_cluster_scales_from_zero_for_each_pass():
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    local |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, threads_per_worker=1, **local) as own:
        own.adapt(minimum=0, maximum=1, interval="50ms", wait_count=10)
        with cluster.connected(own.scheduler_address) as client:
            assert list(cluster.on_cluster(client, abs, [-1, -2, -3, -4, -5])) == [1, 2, 3, 4, 5]
            deadline = time.monotonic() + 30
            while own.scheduler.workers:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            assert list(cluster.on_cluster(client, abs, [-6])) == [6]


def test_the_wait_for_a_worker_is_dasks_own_setting(dask):
    dask("scheduler")
    with config.set({"distributed.scheduler.no-workers-timeout": "300ms"}):
        result = cli(*command(), "--scheduler", dask.address)
    assert result.exit_code == 2
    assert "no worker for 0.3 seconds" in result.stderr
