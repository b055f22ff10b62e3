"""Gives a public function the declared options of its command, as named and typed keywords."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from textwrap import fill
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from ..base.options import Option
from ..base.text import check_keys
from ..pipeline.options import NAMES, Recipe, options_of

R = TypeVar("R")


def with_keywords(
    command: str, *, ignored: Iterable[str] = ()
) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """`ignored` keywords do nothing for this command, but programs may pass them."""
    options = options_of(command)
    extra = set(ignored) - set(options)

    def decorate(function: Callable[..., R]) -> Callable[..., R]:
        *own, _ = inspect.signature(function).parameters.values()
        names = [*(parameter.name for parameter in own), *options]

        @wraps(function)
        def checked_call(*arguments: Any, **keywords: Any) -> R:
            unused = {k for k, v in keywords.items() if k in extra or (k in NAMES and v is None)}
            given = {k: v for k, v in keywords.items() if k in names or k not in unused}
            check_keys(given, names, "option")
            return function(*arguments, **given)

        parameters = [*own, *map(_parameter, options.values())]
        signature = inspect.signature(function).replace(parameters=parameters)
        checked_call.__signature__ = signature  # type: ignore[attr-defined]
        checked_call.__annotations__ = {p.name: p.annotation for p in parameters}
        checked_call.__annotations__["return"] = signature.return_annotation
        entries = "\n".join(map(_documented, options.values()))
        checked_call.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            "{options}", entries
        )
        return checked_call

    return decorate


def keyword_type(option: Option) -> Any:
    """What a caller may pass. None always means that the option is not given."""
    kinds = [Literal[tuple(option.choices())]] if option.choices else []
    if option.accepts is not None:
        kinds.append(option.accepts)
    return Union[*(kinds or [_bare(option.kind)]), None]


def _bare(kind: Any) -> Any:
    """A type without its bounds."""
    if get_origin(kind) is Annotated:
        return get_args(kind)[0]
    if get_origin(kind) in (Union, UnionType):
        return Union[*map(_bare, get_args(kind))]
    return kind


def _parameter(option: Option) -> inspect.Parameter:
    default = None if option.panel == Recipe.TITLE else option.default  # the recipe has those
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=keyword_type(option),
    )


def _documented(option: Option) -> str:
    indent = " " * 4
    return (
        option.name + "\n" + fill(option.help, 88, initial_indent=indent, subsequent_indent=indent)
    )
