"""A scikit-learn classifier as text, such as ``sklearn.svm.SVC(C=10)``, and back.

A recipe may come from anyone. So the text is parsed, never run, and can name only scikit-learn's
estimators and plain values.
"""

import ast
import inspect
import re
from importlib import import_module
from typing import Any

import numpy as np

from ...base.errors import OptionError, one_line

_NAME = r"sklearn(\.[a-z][a-z_]*)+\.[A-Z]\w*"


def names_estimator(text: str) -> bool:
    return bool(re.fullmatch(rf"{_NAME}(\(.*\))?|[A-Z]\w*\(.*\)", text.strip(), re.DOTALL))


def parse_estimator(text: str) -> Any:
    from sklearn.base import is_classifier

    call = text.strip() if "(" in text else text.strip() + "()"
    try:
        estimator = _value(ast.parse(call, mode="eval").body)
        if is_classifier(estimator):
            return estimator
        cause = "it does not classify"
    except (ImportError, AttributeError, SyntaxError, TypeError, ValueError) as error:
        cause = one_line(error)
    except (RecursionError, MemoryError):
        cause = "it is nested too deeply"
    raise OptionError(
        f"`classifier`: {text[:200]} is not a classifier that scikit-learn can build ({cause}). "
        "Pass any other from Python."
    )


def write_estimator(value: Any) -> str:
    """Text that `parse_estimator` reads, if all of `value` is scikit-learn's or plain."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        pairs = (f"{write_estimator(key)}: {write_estimator(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(write_estimator, value)) + "]"
    if isinstance(value, tuple):
        return "(" + ", ".join(map(write_estimator, value)) + "," * (len(value) == 1) + ")"
    kind = type(value)
    if not (kind.__module__.startswith("sklearn.") and hasattr(value, "get_params")):
        return " ".join(repr(value).split())
    defaults = inspect.signature(kind).parameters
    changed = [
        f"{name}={write_estimator(setting)}"
        for name, setting in value.get_params(deep=False).items()
        if name not in defaults or repr(setting) != repr(defaults[name].default)
    ]
    module = kind.__module__.split("._")[0]
    return f"{module}.{kind.__name__}({', '.join(changed)})"


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.List):
        return [_value(item) for item in node.elts]
    if isinstance(node, ast.Tuple):
        return tuple(_value(item) for item in node.elts)
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    settings = {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
    estimator = _estimator_class(ast.unparse(node.func))(*map(_value, node.args), **settings)
    if getattr(estimator, "memory", None) is not None:
        raise ValueError("a pipeline's memory would load pickled files")
    return estimator


def _estimator_class(name: str) -> Any:
    from sklearn.base import BaseEstimator
    from sklearn.gaussian_process.kernels import Kernel
    from sklearn.model_selection import BaseCrossValidator
    from sklearn.utils import all_estimators

    if re.fullmatch(_NAME, name) and not re.search(r"\.(tests|conftest|externals)\.", name):
        module, _, short = name.rpartition(".")
        found = getattr(import_module(module), short)
    else:
        found = dict(all_estimators()).get(name)
    allowed = (BaseEstimator, BaseCrossValidator, Kernel)
    if not (inspect.isclass(found) and issubclass(found, allowed)):
        raise ValueError(f"{name} is none of its estimators")
    return found
