"""The model of `classify` for one state of the labels, and its quick refit for a later one."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...base.errors import DataError, FileError
from ...core.samples import SampleTable
from ...core.target import Target
from ...io.sets.members import Member, SceneSet
from ...learning.models.model import Model
from ...learning.predictor import Predictor
from ...learning.spatial.prior import Sources
from ...learning.training import CrossValidation, fit_on_mixtures, refit
from ...pipeline.fit.model import fit_model
from ...pipeline.options import Recipe
from ...pipeline.predict.adaptation import adapt_model
from ...pipeline.prepare.scene_set import PreparedSet, for_labels_of, prepare_set, source_members
from ...pipeline.runtime.job import Job
from ...pipeline.sample.features import hyperparameters, spectra_units
from ...pipeline.sample.labels import label_table, sample_labels, sources_in
from ...pipeline.sample.library import with_library
from ..labels import Labels
from .viewport import Viewport

# The quick refit takes so many labels of each class. They are shared among the scenes.
_QUICK_PER_CLASS = 300
_LEAST_SHARE = 10


def prepare_at_first(job: Job, scenes: SceneSet, recipe: Recipe) -> PreparedSet:
    """With no label yet, the features are those of the first member that can be read."""
    if scenes.labelled or scenes.libraries:
        return prepare_set(job, scenes, recipe)
    errors = []
    for member in scenes.members:
        try:
            return prepare_set(job, scenes, recipe, [member])
        except (DataError, FileError) as error:
            errors.append(error)
    raise errors[0]


def prepare_again(job: Job, scenes: SceneSet, recipe: Recipe, earlier: PreparedSet) -> PreparedSet:
    """The `earlier` features are kept, unless other members have labels now."""
    recipe, names = for_labels_of(scenes, recipe), [each.name for each in source_members(scenes)]
    other_light = len(names) > 1 and earlier.recipe.adapt != recipe.adapt
    if list(earlier.sources.members) != names or other_light:
        return prepare_set(job, scenes, recipe)
    return replace(earlier, recipe=recipe).with_libraries(job, scenes)  # classes may be renumbered


@dataclass(frozen=True, eq=False)
class MemberModel:
    """A predictor for one member and these `labels`. Its classes are the `names`.

    It is `settled` if it is that of `classify`. Otherwise it takes the heaviest features alone.
    """

    viewport: Viewport
    predictor: Predictor
    labels: Labels
    names: list[str]
    settled: bool


@dataclass(frozen=True, eq=False)
class Training:
    """A library alone has nothing `held_out`.

    `at_hand` are some samples with their features, by the index of each labelled member.
    """

    labels: Labels
    prepared: PreparedSet
    samples: SampleTable
    model: Model
    held_out: CrossValidation | None
    at_hand: dict[int, SampleTable] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job, labels: Labels, prepared: PreparedSet) -> "Training | None":
        """None if fewer than two classes have a label on a valid pixel."""
        if (samples := sample_labels(prepared, labels.scenes)).class_count < 2:
            return None
        return cls(labels, prepared, samples, *fit_model(job, prepared, samples)[:2])

    @cached_property
    def labelled(self) -> dict[int, str]:
        """The names of the members that have samples, by index."""
        members = enumerate(self.labels.scenes.members)
        return {index: each.name for index, each in members if each.name in self.samples.grids}

    @property
    def names(self) -> list[str]:
        return [self.labels.names[value] for value in self.model.target.values.tolist()]

    @property
    def quick_share(self) -> int:
        return max(_QUICK_PER_CLASS // max(1, len(self.labelled)), _LEAST_SHARE)

    def for_member(self, job: Job, index: int, held: Viewport | None) -> MemberModel:
        """The features that are `held` are used again, if they are this model's."""
        member, adapt = self.labels.scenes.members[index], self.prepared.recipe.adapt
        if held is None or held.model is not self.prepared.model:
            held = Viewport.of(job, self.prepared, member)
        sources = sources_in(self.samples, member.name)
        scene, predictor = adapt_model(job, self.model, member.name, held.scene, adapt, sources)
        if list(scene.weights) != list(held.scene.weights):
            held = Viewport(scene, held.model)
        held.scene = replace(held.scene, unmatched=scene.unmatched)
        return MemberModel(held, predictor, self.labels, self.names, True)

    def refitted(self, labels: Labels, index: int, held: Viewport) -> MemberModel | None:
        """With the weights that it has, and with no reading of any scene.

        None if the labels whose features are at hand have too few classes.
        """
        scenes, prepared, recipe = labels.scenes, self.prepared, self.prepared.recipe
        if every := label_table(scenes.members[index], scenes.target, held.scene.valid):
            every, known = replace(every, seed=recipe.seed), self.at_hand.get(index)
            self.at_hand[index] = held.with_features(every, self.quick_share, known)
        parts = [
            _relabelled(e, scenes.members[at], scenes.target) for at, e in self.at_hand.items()
        ]
        if not (parts := [each for each in parts if len(each)]):
            return None
        if prepared.library is not None:
            prepared = replace(prepared, library=self._renumbered(prepared.library, labels))
        samples = with_library(SampleTable.joined(parts), prepared)
        if samples.class_count < 2:
            return None
        samples = replace(samples, units=spectra_units(recipe, prepared.model.physical_units()))
        how, target = hyperparameters(recipe, prepared.model.extractor), samples.target
        names = [labels.names[value] for value in target.values.tolist()]
        if self.held_out is not None:
            predictor = refit(self.model.predictor, samples, how, names == self.names)
        elif names == self.names:  # a first label hardly counts beside the library
            predictor = Predictor(self.model.predictor.classifier)
        else:  # a library alone fitted no weights, and no calibration
            predictor = Predictor(fit_on_mixtures(samples, how))
        if every is None:
            predictor = predictor.keeping_labels(np.array([False]))
        else:
            is_taught = np.isin(every.target.values, target.values)[every.classes]
            predictor = predictor.with_sources(
                Sources.of(every.subset(is_taught).with_target(target))
            )
        return MemberModel(held, predictor, labels, names, False)

    def _renumbered(self, library: SampleTable, labels: Labels) -> SampleTable:
        numbers = {name.casefold(): value for value, name in labels.names.items()}
        old = library.target.values.tolist()
        values = np.array([numbers[self.labels.names[value].casefold()] for value in old])
        target = labels.scenes.target.with_values(values)
        return replace(library, target=target, classes=target.indices(values)[library.classes])


def _relabelled(samples: SampleTable, member: Member, target: Target) -> SampleTable:
    """With the classes that these pixels have now, and without those that have none."""
    found = member.labels().flat[samples.pixels] if member.labels else np.zeros(len(samples), int)
    target = target.with_values(found[found > 0])
    return replace(
        samples.subset(found > 0), target=target, classes=target.indices(found[found > 0])
    )
