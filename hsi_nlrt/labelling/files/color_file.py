"""Where the `label` command finds the file of colours."""

from ...io.labels.formats.color_file import color_path

__all__ = ["color_path"]
