"""``python -m hsi_nlrt.pipeline ARGS`` is ``hsi-nlrt run ARGS``."""

import sys

from ..cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
