"""Commands as this system's shell reads them."""

import os
import shlex
import subprocess


def command_line(*words: str) -> str:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["hsi-nlrt", *words])
