"""``python -m hsi_nlrt`` is ``hsi-nlrt``."""

from .cli import main

if __name__ == "__main__":
    main()
