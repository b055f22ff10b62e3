"""The names and forms that options may take. The tables are numeric, so they are imported late."""

import re
from collections.abc import Collection
from typing import Any

from ..base.errors import OptionError
from ..base.options import chosen, listed

SCENE_RANKS = ("scaled", "spectral")


def scalings() -> Collection[str]:
    from ..preprocess.scaling import SCALINGS

    return SCALINGS


def methods() -> Collection[str]:
    from ..tensor.methods import METHODS

    return [*METHODS, "none"]


def extractors() -> Collection[str]:
    from ..features.kinds import EXTRACTORS

    return EXTRACTORS


def classifiers() -> Collection[str]:
    from ..learning.classifiers.kinds import CLASSIFIERS

    return CLASSIFIERS


def adaptations() -> Collection[str]:
    return "auto", "none", "scene"


def splits() -> Collection[str]:
    from ..learning.validation.splits import SPLITS

    return SPLITS


def method(value: Any) -> Any:
    from ..tensor.outside import is_outside

    return value if is_outside(value) else chosen("`method`", value, methods())


def method_list(value: Any) -> list[Any]:
    unique = list(dict.fromkeys(map(method, listed(value))))
    if not unique:
        raise OptionError("`methods` is empty. Name some, like nlrt,ntd-hals.")
    return unique


def extractor(value: Any) -> Any:
    return value if callable(value) else chosen("`features`", value, extractors())


def classifier(value: Any) -> Any:
    from ..learning.classifiers.estimator_text import names_estimator, parse_estimator

    if isinstance(value, str) and names_estimator(value):
        return parse_estimator(value)
    if hasattr(value, "fit") and hasattr(value, "predict") and not isinstance(value, type):
        return value
    return chosen("`classifier`", value, classifiers())


def rank(value: Any) -> Any:
    from ..tensor.ranks import parse_rank

    return parse_rank(value, SCENE_RANKS)


def samples(value: Any) -> Any:
    items = listed(value)
    if any(re.search(r"^0?\.\d|%", str(item)) for item in items):
        raise OptionError("`samples` counts labels; for a share of each class, use `fraction=0.1`.")
    return "all" if items == ["all"] else items


def bands(value: Any) -> str:
    """Checked against the scene, once that is open."""
    text = value if isinstance(value, str) else ",".join(map(str, listed(value)))
    return text.strip().lower() or "none"
