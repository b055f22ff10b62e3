"""Gives a command its declared options, as flags."""

import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from ..base.options import Option, declared_in
from ..pipeline.options import Recipe, options_of

Command = Callable[..., None]


def with_flags_of(
    command: str, required: Collection[str] = (), main: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Show Typer the command's options in place of its ``**options``.

    The help shows the `required` and the `main` ones first, and the others by their groups.
    """
    first, options = [*required, *main], options_of(command)
    ordered = [options[name] for name in dict.fromkeys([*first, *options])]

    def decorate(function: Command) -> Command:
        *own, _ = inspect.signature(function).parameters.values()
        flags = [_flag(each, each.name in required, each.name in first) for each in ordered]
        function.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        function.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
        return function

    return decorate


def _flag(option: Option, required: bool, is_main: bool) -> inspect.Parameter:
    """Values stay text here: the option's own check reads them."""
    is_switch = option.kind is bool
    # A recipe may have turned a switch on, so its keys also get a --no- form.
    names = [option.flag] if is_switch and option.name not in declared_in(Recipe) else []
    declaration = typer.Option(
        *names,
        metavar=option.metavar,
        help=option.help,
        rich_help_panel=None if is_main else f"More options: {option.panel.lower()}",
        show_default=str(option.default) if option.default and not is_switch else False,
    )
    kind: Any = Annotated[
        (bool if is_switch else list[str] if option.repeats else str) | None, declaration
    ]
    default = inspect.Parameter.empty if required else None
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
    )
