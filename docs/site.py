"""A MkDocs hook. Pages keep their paths in the repository, so links work there and on the site."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_PUBLISHED = ("README.md", "CONTRIBUTING.md", "CITATION.cff", "docs/**/*.md", "docs/images/*")
_PUBLISHED += ("examples/*.py", "reports/reference/*")


def on_files(files: Files, config: Any) -> Files:
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = (path.relative_to(_ROOT) for pattern in _PUBLISHED for path in _ROOT.glob(pattern))
    return Files([*of_theme, *(File(str(p), str(_ROOT), config.site_dir, False) for p in paths)])
