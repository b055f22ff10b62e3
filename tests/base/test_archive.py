import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from hsi_nlrt import InputError
from hsi_nlrt.base.archive import read_archive, write_archive

FILE = Path("a.npz")


def test_nested_values_round_trip():
    write_archive(FILE, "thing", 1, {1: (2.5, None), "array": [np.arange(3), "é"]})
    content = read_archive(FILE, "thing", 1)
    assert content[1] == (2.5, None)
    assert content["array"][0].tolist() == [0, 1, 2]
    assert content["array"][1] == "é"


def test_other_kinds_and_later_formats_are_named():
    write_archive(FILE, "thing", 2, 0)
    with pytest.raises(InputError, match="format 2.*Upgrade"):
        read_archive(FILE, "thing", 1)
    with pytest.raises(InputError, match="holds a saved thing"):
        read_archive(FILE, "model", 2)


def test_no_flipped_bit_changes_the_content_unnoticed():
    write_archive(FILE, "thing", 1, np.arange(8.0))
    original, refused = FILE.read_bytes(), 0
    for position in range(len(original)):
        damaged = bytearray(original)
        damaged[position] ^= 1 << position % 8
        FILE.write_bytes(damaged)
        try:
            assert read_archive(FILE, "thing", 1).tolist() == list(range(8))
        except InputError:
            refused += 1
    assert refused > len(original) / 2


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize("content", [{"array": "trap"}, {"record": "os.system", "fields": {}}])
def test_opening_runs_no_code(content):
    header = json.dumps({"kind": "thing", "format": 1, "content": content}).encode()
    np.savez(FILE, header=np.frombuffer(header, np.uint8), trap=np.array([Trap()]))
    with pytest.raises(InputError, match="damaged"):
        read_archive(FILE, "thing", 1)
    assert not Path("sprung").exists()
    pickle.loads(pickle.dumps(Trap()))
    assert Path("sprung").exists()
