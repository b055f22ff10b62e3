"""How an option is declared, and checked. Imports nothing numeric, so that --help is instant.

An option is a dataclass field made by `option`. Its annotation is the type of the checked value.
Messages name an option in backticks, as `seed` or `split='blocks'`; `with_flags` rewrites those
for the command line.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Annotated, Any

from annotated_types import Ge, Gt, Lt

from .errors import OptionError, unknown

Count = Annotated[int, Ge(1)]
Natural = Annotated[int, Ge(0)]
Share = Annotated[float, Gt(0), Lt(1)]

EVALUATING = ("run", "compare", "features")
MAPPING = ("classify", "predict")
# These train as `classify` does.
TRAINING = ("classify", "suggest", "label")
LEARNING = (*EVALUATING, *TRAINING)
FITTING = (*LEARNING, "approximate")
SURVEYING = ("sample", "assess")
READING = (*FITTING, "predict", "info")


@dataclass(frozen=True)
class Option:
    help: str
    commands: tuple[str, ...]
    metavar: str = ""
    accepts: Any = None
    choices: Callable[[], Collection[str]] | None = None
    convert: Callable[[Any], Any] | None = None
    needs: tuple[str, str] | None = None
    repeats: bool = False
    name: str = ""
    kind: Any = None
    default: Any = None
    panel: str = ""

    @property
    def flag(self) -> str:
        return _flag(self.name)

    def check(self, value: Any) -> Any:
        """The value as the code uses it."""
        if self.convert is not None:
            value = self.convert(value)
        if self.choices is not None and isinstance(value, str):
            value = chosen(f"`{self.name}`", value, self.choices())
        return _validated(self.name, value, self.kind)


def option(
    default: Any = MISSING,
    *,
    help: str,
    commands: tuple[str, ...],
    metavar: str = "",
    accepts: Any = None,
    choices: Callable[[], Collection[str]] | None = None,
    convert: Callable[[Any], Any] | None = None,
    needs: tuple[str, str] | None = None,
    repeats: bool = False,
) -> Any:
    """Declare an option.

    `accepts` is the type that callers may pass, where that is not the annotation. `choices` gives
    the valid names. `convert` runs before the checks. `needs` is another option's name, and the
    value without which this one means nothing. A flag that `repeats` gives a list.
    """
    declared = Option(help, commands, metavar, accepts, choices, convert, needs, repeats)
    return field(default=default, metadata={"option": declared})


@cache
def declared_in(group: Any) -> dict[str, Option]:
    return {
        each.name: replace(
            each.metadata["option"],
            name=each.name,
            kind=each.type,
            default=None if each.default is MISSING else each.default,
            panel=group.TITLE,
        )
        for each in fields(group)
    }


def checked(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `given` values that belong to `group`. None means not given."""
    options = declared_in(group)
    return {
        name: options[name].check(value)
        for name, value in given.items()
        if name in options and value is not None
    }


def chosen(what: str, value: Any, names: Collection[str]) -> str:
    if not isinstance(value, str) or value.strip().lower() not in names:
        raise unknown(what, value, names)
    return value.strip().lower()


def listed(value: Any) -> list[Any]:
    """Items typed with commas or spaces, or passed as a list or alone."""
    if isinstance(value, str):
        return re.findall(r"[^,;\s\[\]()]+", value)
    return list(value) if isinstance(value, Iterable) else [value]


def _validated(name: str, value: Any, kind: Any) -> Any:
    from pydantic import ValidationError

    try:
        result = _adapter(kind).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
        wanted = problem["msg"].split(", unable")[0].replace("Input should", "must")
        raise OptionError(f"`{name}` {wanted}; got {problem['input']!r}.") from error
    if isinstance(value, bool) and not isinstance(result, bool):
        raise OptionError(f"`{name}` must be a number; got {value!r}.")
    return result


@cache
def _adapter(kind: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(kind, config={"arbitrary_types_allowed": True})


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_flags(text: str, names: Collection[str]) -> str:
    """A message as the command line gives it: `split='blocks'` becomes --split blocks."""

    def as_flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in names:
            return match[0]
        if value in (None, "True"):
            return _flag(name)
        if value == "False":
            return _flag("no_" + name)
        return _flag(name) + " " + value.strip("'")

    return re.sub(r"`([a-z_]+)(?:=([^`]+))?`", as_flag, text)
