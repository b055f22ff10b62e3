import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

from hsi_nlrt import InputError
from hsi_nlrt.base.arrays.lazy import Transposed
from hsi_nlrt.base.band_lists import format_bands, parse_bands
from hsi_nlrt.base.memory import parse_size
from hsi_nlrt.base.text import decode

ARRAY = np.arange(120).reshape(4, 5, 6)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_read_alike(encoding):
    assert decode("unit = µm\r\nForêt\r".encode(encoding)) == "unit = µm\nForêt\n"


@given(st.sets(st.integers(1, 40)))
def test_band_lists_round_trip(bands):
    assert parse_bands(format_bands(bands), 40, "x") == tuple(sorted(bands))


@pytest.mark.parametrize("text", ["0", "41", "5-3", "a", "1-2-3"])
def test_bad_band_lists(text):
    with pytest.raises(InputError, match="--drop-bands"):
        parse_bands(text, 40, "--drop-bands")


def test_sizes():
    assert [parse_size(s, "") for s in ("2G", "1.5 gb", "1MiB", 7)] == [2e9, 1.5e9, 2**20, 7]
    with pytest.raises(InputError, match="512MB"):
        parse_size("lots", "--memory")


@given(basic_indices((6, 4, 5), allow_newaxis=True))
def test_lazy_arrays_index_like_numpy(index):
    np.testing.assert_array_equal(
        Transposed(ARRAY, (2, 0, 1))[index], ARRAY.transpose(2, 0, 1)[index]
    )


def test_lazy_arrays_take_lists_and_masks():
    lazy, mask = Transposed(ARRAY, (0, 1, 2)), ARRAY[:, :, 0] % 4 == 0
    for index in (mask, ([3, 1], [0, 4]), (..., [5, -4]), (0, slice(None), [1, 2])):
        np.testing.assert_array_equal(lazy[index], ARRAY[index])
