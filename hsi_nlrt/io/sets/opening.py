"""From a scene, a folder, a list or a mapping to a set of scenes with their labels."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ...base.arrays.windows import whole_window
from ...base.digest import Digest, some_of
from ...base.errors import InputError, NothingLeftError
from ...base.events import note, silenced, track, warn
from ...core.scene import Scene
from ..labels.formats.color_file import stored_colors
from ..labels.sources import read_labels
from ..libraries.opening import options_for_rest, split_libraries
from ..loading import open_scene, with_labels
from ..options import ReadOptions
from ..references import NONE, white_rule, with_references_of
from .label_files import label_paths, needs_routing
from .libraries import with_libraries
from .listing import Listing, list_scenes, without_companions
from .members import Failure, Member, Part, SceneSet, none_left
from .names import counting_order, stem_of
from .routing import Router
from .sparse import cropped, find_plots
from .stack import stack_sources, with_stack
from .tiles import join_tiles

_OF_LABEL_FILES = ("class_field", "labels_crs", "layer", "encoding")


def open_scenes(
    source: Any,
    labels: Any,
    options: ReadOptions,
    *,
    labelled: bool = True,
    references: bool | None = None,
    others: Sequence[Path] = (),
) -> SceneSet:
    """As `open_scene`.

    `references` says whether to use those that lie beside the scenes, where `white` is not given.
    By default a set's are used, and a lone scene's are not. `others` are inputs that are no scenes.
    """
    for name in _OF_LABEL_FILES if labels is None else ():
        if getattr(options, name) is not None:
            note(f"`{name}` is not used, since no `labels` are given.")
    others = [
        *others,
        *label_paths(labels),
        *(p for e in stack_sources(options.stack) for p in label_paths(e)),
    ]
    seek, (labels, libraries) = labelled and labels is None, split_libraries(labels, options)
    listing = list_scenes(source, [*others, *(f for each in libraries for f in each.labels.files)])
    options = options_for_rest(labels, options) if libraries else options
    scenes = _open_labelled(source, listing, labels, options, seek, references)
    return _with_stored_colors(with_libraries(with_stack(scenes, options.stack), libraries))


def _with_stored_colors(scenes: SceneSet) -> SceneSet:
    """Last, since the labelling page also has colours for the classes of a library."""
    target = scenes.target
    with silenced() if len(scenes.members) == 1 else nullcontext():  # `read_labels` said it
        colors, files = stored_colors(
            scenes.files, target.values, target.given_names, target.given_colors
        )
    files = tuple(file for file in files if file not in scenes.files)
    return replace(scenes, target=replace(target, given_colors=colors), files=scenes.files + files)


def _open_labelled(
    source: Any,
    listing: Listing | None,
    labels: Any,
    options: ReadOptions,
    seek: bool,
    references: bool | None,
) -> SceneSet:
    finds = options.white is None and (listing is not None if references is None else references)
    if listing is None:
        return _open_one(source, labels, _found(source, options) if finds else options, seek)
    router = Router(options)
    scenes = _open_listed(listing, options, router if labels is None else None, seek, finds)
    # By name, so that the order in which the scenes were given changes no map.
    by_name = sorted(scenes.members, key=lambda member: counting_order(member.name))
    plots = {member: _plots(member) for member in by_name}
    members, damaged = join_tiles([member for member, own in plots.items() if own == [member]])
    members += [plot for member, own in plots.items() if own != [member] for plot in own]
    if not members:
        raise none_left(scenes.failed + damaged)
    lost = {failure.scene for failure in damaged}
    grids = {name: scene for name, scene in scenes.grids.items() if name not in lost}
    scenes = replace(scenes, members=members, grids=grids, failed=scenes.failed + damaged)
    names = list(listing.sources)
    if isinstance(labels, list | tuple) and len(labels) == len(names) and not label_paths(labels):
        labels = dict(zip(names, labels, strict=True))  # arrays have nothing but their order
    return router.labelled(scenes, labels)


def _open_one(source: Any, labels: Any, options: ReadOptions, seek: bool) -> SceneSet:
    scene = open_scene(source, None, options, labelled=seek)
    is_file = isinstance(source, str | PathLike) and Path(source).exists()
    name = stem_of(Path(source)) if is_file else scene.name
    scenes = replace(SceneSet.of(scene, name), has_references=_has_white(options))
    if (plots := _plots(scenes.members[0])) != scenes.members or needs_routing(labels):
        return Router(options).labelled(replace(scenes, members=plots), labels)
    if labels is None:
        return scenes
    scene = with_labels(scene, read_labels(labels, scene._grid, options))
    return replace(SceneSet.of(scene, name), has_references=scenes.has_references)


def _open_listed(
    listing: Listing, options: ReadOptions, router: Router | None, seek: bool, finds: bool
) -> SceneSet:
    """The `router` takes the labels that scenes hold themselves."""
    members, failed, with_white, digest = [], [], set(), Digest()
    files = [Path(each) for each in listing.sources.values() if isinstance(each, str | PathLike)]
    for name, source in track(listing.sources.items(), "Opening scenes", len(listing.sources)):
        own, is_file = (
            _found(source, options) if finds else options,
            isinstance(source, str | PathLike),
        )
        try:
            with digest.of(name):
                scene = open_scene(source, None, own, labelled=seek)
        except NothingLeftError as error:
            digest.add(name, [("warning", f"{error} It is not mapped.")])
            continue
        except InputError as error:
            failed.append(Failure(name, str(error)))
            continue
        if not listing.are_files:
            scene = replace(scene, name=name)
        if router and scene.labels is not None:
            router.add_own(name, scene)
        members.append(Member.of(name, scene, partial(_reopen, source, own) if is_file else None))
        files += scene._files
        with_white |= {name} if _has_white(own) else set()
    names = {member.name for member in members}
    members = without_companions(members, listing)
    if companions := names - {member.name for member in members}:
        rest = listing.without(companions)
        if rest.sources.keys() - listing.sources.keys():  # a.hdr was a_hdr, beside its map a.tif
            if router:
                router.clear()
            return _open_listed(rest, options, router, seek, finds)
    digest.announce()
    if finds and with_white:
        note(
            "White references were found, and the scenes are converted to reflectance. See `white`."
        )
        if lacking := [member.name for member in members if member.name not in with_white]:
            warn(f"These have no white reference, and are used as they are: {some_of(lacking)}.")
    grids = {member.name: member.grid for member in members}
    return SceneSet(members, grids, tuple(files), failed, bool(with_white))


def _reopen(source: Any, options: ReadOptions) -> Scene:
    with silenced():  # all was said the first time
        return open_scene(source, None, options, labelled=False)


def _found(source: Any, options: ReadOptions) -> ReadOptions:
    is_file = isinstance(source, str | PathLike) and Path(source).is_file()
    return with_references_of(Path(source), options) if is_file else options


def _has_white(options: ReadOptions) -> bool:
    return options.white is not None and white_rule(options) != NONE


def _plots(member: Member) -> list[Member]:
    """The member itself, unless it is a sparse mosaic."""
    if (windows := find_plots(member.grid)) == [member.grid.window]:
        return [member]
    scene, plots = member.open(), []
    note(f"{scene.name} is nearly empty, so each of its {len(windows)} plots is mapped alone.")
    for window in windows:
        plot = cropped(scene, window)
        part = Part(member.name, window, whole_window(plot.cube))
        plots.append(replace(Member.of(plot.name, plot), parts=[part]))
    return plots
