"""Whether a change leaves the maps, confidences, files and JSON of `benchmarks.jobs` as they were.

    python -m benchmarks.unchanged COMMIT [OTHER] [--jobs points,tiles] [--keep DIR]

It sets COMMIT beside the working tree, or beside OTHER, and exits with 1 if anything differs. Both
run today's jobs with the installed libraries. --keep holds each commit's record for the next time.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from .jobs import JOBS

ROOT = Path(__file__).parents[1]
# These follow the machine's load and the inner workings, not the result.
_VOLATILE = {"seconds", "stages", "versions"}
_SHOWN = 6


def git(*words: str) -> bytes:
    return subprocess.run(["git", *words], cwd=ROOT, check=True, capture_output=True).stdout


def record(commit: str | None, names: list[str], kept: Path, scratch: Path) -> Path:
    """The folder of a commit's records, or with None the working tree's."""
    source, folder = ROOT, scratch / "working tree"
    if commit is not None:
        folder = kept / git("rev-parse", "--short", f"{commit}^{{commit}}").decode().strip()
        source = Path(tempfile.mkdtemp(dir=scratch))
        subprocess.run(["tar", "-x", "-C", source], input=git("archive", commit), check=True)
    folder.mkdir(parents=True, exist_ok=True)
    missing = [name for name in names if not (folder / f"{name}.json").exists()]

    def run(part: list[str]) -> None:
        command = [sys.executable, "-P", ROOT / "benchmarks" / "jobs.py", folder, *part]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source)}, check=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(run, filter(None, (missing[::2], missing[1::2]))))
    return folder


def differences(old: Any, new: Any, where: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted((old.keys() | new.keys()) - _VOLATILE):
            yield from differences(old.get(key, "absent"), new.get(key, "absent"), f"{where}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        if (old.shape, old.dtype) != (new.shape, new.dtype):
            yield f"{where}: {old.shape} of {old.dtype} became {new.shape} of {new.dtype}"
        elif (changed := (old != new) & ~(np.isnan(old) & np.isnan(new))).any():
            gap = np.abs(old[changed].astype(float) - new[changed]).max()
            yield f"{where}: {changed.sum()} of {old.size} values differ, by at most {gap:.3g}"
    elif repr(old) != repr(new):
        yield f"{where}: {old!r:.400} became {new!r:.400}"


def opened(folder: Path, name: str) -> dict[str, Any]:
    return json.loads((folder / f"{name}.json").read_text()) | dict(np.load(folder / f"{name}.npz"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("other", nargs="?")
    parser.add_argument("--jobs", default=",".join(JOBS))
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    names, changed = given.jobs.split(","), False
    if unknown := set(names) - set(JOBS):
        parser.error(f"There is no job {', '.join(unknown)}. They are {', '.join(JOBS)}.")
    with tempfile.TemporaryDirectory() as scratch:
        kept = (given.keep or Path(scratch)).resolve()
        old, new = (record(c, names, kept, Path(scratch)) for c in (given.commit, given.other))
        for name in names:
            before, after = opened(old, name), opened(new, name)
            found = list(differences(before, after))
            found += [f"fails: {each['error']}" for each in (before, after) if "error" in each]
            print(f"{name}: {len(found)} differences" if found else f"{name}: the same")
            print("".join(f"    {line}\n" for line in found[:_SHOWN]), end="")
            changed |= bool(found)
    sys.exit(changed)


if __name__ == "__main__":
    main()
