"""From a click on the labelling page to its new map, beside a cold `classify`.

    python -m benchmarks.clicks [--folder DIR]

Each case starts with ten labels a class, and shows 145 x 145 pixels. The time covers the two
requests that the page makes: the edit, which is saved, and the map. "Settled" is when `classify`'s
own model, with its estimate, has taken over. In the set, two scenes have labels, and each click
comes while the others are being read for their unfamiliar shares.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np

from .common import (
    print_machine,
    print_table,
    run_command,
    sample_labels,
    timed,
    write_mirrored_scene,
)

_CLICKS = 9


def ask(address: str, name: str, body: Any = None) -> Any:
    data = None if body is None else json.dumps(body).encode()
    with build_opener(ProxyHandler({})).open(address + name, data) as response:
        return json.load(response)


def settle(address: str) -> None:
    state = ask(address, "state")
    while state["busy"]:
        state = ask(address, f"state?after={state['version']}")


def clicks(folder: Path, scene: Path, truth: np.ndarray, corner: tuple[int, int]) -> np.ndarray:
    """The median seconds to the new map, and to the settled one."""
    top, left = corner
    view = f"map?top={top}&left={left}&bottom={top + 145}&right={left + 145}"
    known = np.argwhere(truth[top : top + 145, left : left + 145]) + corner
    command = ["label", scene, "--labels", folder / "labels.csv", "--no-browser"]
    with subprocess.Popen(
        [sys.executable, "-m", "hsi_nlrt", *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"HSI_NLRT_CACHE": str(folder / "cache")},
        text=True,
    ) as server:
        try:
            address, seconds = server.stdout.readline().strip(), []
            settle(address)
            ask(address, view)
            for row, column in np.random.default_rng(0).permutation(known)[:_CLICKS].tolist():
                began, name = time.perf_counter(), str(truth[row, column])
                ask(address, "edit", {"kind": "point", "name": name, "row": row, "column": column})
                ask(address, view)
                quick = time.perf_counter() - began
                seconds.append([quick, quick + timed(partial(settle, address))[0]])
        finally:
            server.terminate()
    return np.median(seconds, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="where the files are made; by default the temporary one")
    options, rows, cold = parser.parse_args(), [], None
    print_machine()
    for name, shape, corner, count in (
        ("Indian Pines", (145, 145), (0, 0), 1),
        ("1 GB", (2900, 870), (1450, 290), 1),
        ("20 times Indian Pines", (145, 145), (0, 0), 20),
    ):
        with tempfile.TemporaryDirectory(dir=options.folder) as temporary:
            folder = Path(temporary)
            (scenes := folder / "scenes").mkdir()
            for number in range(count):
                truth = write_mirrored_scene(scenes / f"s{number}.hdr", *shape)
            places, labelled = np.argwhere(sample_labels(truth, 10)), min(count, 2)
            lines = (f"s{i % labelled},{r},{c},{truth[r, c]}\n" for i, (r, c) in enumerate(places))
            (folder / "labels.csv").write_text("scene,row,column,class\n" + "".join(lines))
            scene = scenes if count > 1 else scenes / "s0.hdr"
            files = scene, "--labels", folder / "labels.csv", "--out", folder / "m.tif"
            cold = cold or np.median([run_command("classify", *files)[0] for _ in range(3)])
            quick, settled = clicks(folder, scene, truth, corner)
            rows.append([name, f"{quick:.2f}", f"{quick / cold:.2f}", f"{settled:.1f}"])
    print_table(
        [
            "Scene",
            "Seconds to the map",
            f"Over a cold classify ({cold:.1f} s)",
            "Seconds to settle",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
