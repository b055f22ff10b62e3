from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import hsi_nlrt
from tests.scenes import GRID, cli, cli_json, low_rank, make_scene, write_envi, write_scene


@pytest.mark.parametrize("out", ["d.hdr", "d.tif", "d.mat", "d.npz", "d.npy"])
def test_a_denoised_cube_keeps_its_units_and_place(scene, out):
    write_scene(scene)
    cli_json("approximate", "cube.hdr", "--rank", "6,6,4", "--out", out)
    denoised, clean = hsi_nlrt.load_scene(out), make_scene(noise=0).cube
    assert (denoised.cube - clean).std() < 0.2 * (scene.cube - clean).std()
    if out != "d.npy":
        np.testing.assert_allclose(denoised.wavelengths, scene.wavelengths)
        assert denoised.transform == GRID


def test_gaps_and_bad_bands_pass_through(scene):
    cube = scene.cube.copy()
    cube[:4, :4], cube[:, :, 5], cube[9, 9, 0] = -9999, -9999, -3
    flags = ",".join("0" if band == 7 else "1" for band in range(24))
    write_envi("a.hdr", cube, extra=f"data ignore value = -9999\nbbl = {{{flags}}}")
    notes = cli_json("approximate", "a.hdr", "--rank", "6,6,4", "--out", "d.tif")["notes"]
    denoised = hsi_nlrt.load_scene("d.tif")
    np.testing.assert_array_equal(denoised.cube < 0, cube == -9999)
    np.testing.assert_array_equal(denoised.cube[:, :, 7], cube[:, :, 7])
    assert np.abs(denoised.cube - make_scene(noise=0).cube)[4:, :, 8:].mean() < 10
    assert "1 values are negative, and are fitted as 0." in notes
    cli_json("approximate", "a.hdr", "--rank", 4, "--drop-bands", "1-3", "--out", "e.npy")
    assert np.load("e.npy").shape == (40, 48, 21)
    cli_json("approximate", "a.hdr", "--rank", 4, "--out", "f.npz")
    np.testing.assert_array_equal(
        hsi_nlrt.load_scene("f.npz").cube[:, :, 0] == -9999, cube[:, :, 0] == -9999
    )


@pytest.mark.parametrize("shape", [(12, 9), (8, 9, 10), (5, 6, 7, 4)])
def test_arrays_of_any_order_equal_the_function(shape):
    array = low_rank(shape, (3,) * len(shape))
    array[:2, :2] = 0
    np.save("a.npy", array)
    expected = hsi_nlrt.approximate(array, 2).to_array()
    for out in ("b.npy", "b.npz", "b.mat"):
        cli_json("approximate", "a.npy", "--rank", 2, "--out", out)
    from_mat = loadmat("b.mat")["cube" if len(shape) == 3 else "array"]
    for found in (np.load("b.npy"), hsi_nlrt.load_approximation("b.npz").to_array(), from_mat):
        np.testing.assert_allclose(found, expected, atol=1e-8)
    assert "overwrite an input" in cli("approximate", "a.npy", "--rank", 2, "--out", "a.npy").stderr


def test_video():
    Path("clip_8x6.yuv").write_bytes(bytes(range(72)) * 5)
    assert cli_json("approximate", "clip_8x6.yuv", "--rank", "2,2,1", "--out", "v.npy")["results"][
        0
    ]["converged"]
    np.testing.assert_allclose(np.load("v.npy")[:, :, 3], np.arange(48).reshape(6, 8), atol=1e-4)
