"""The model of `classify` for one state of the labels, and its quick refit for a later one."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..io.sets.members import Member
from ..learning.labelled import Labelled, find_labels
from ..learning.models.model import Model
from ..learning.pooled import Pooled, on_common_classes
from ..learning.predictor import Predictor
from ..learning.spatial.prior import Sources
from ..learning.training import fit_on_mixtures, refit
from ..pipeline.runtime.job import Job
from ..pipeline.stages.model import for_other_scenes, train_model
from ..pipeline.stages.samples import training_set
from ..pipeline.stages.scene_labels import SceneLabels, class_values, list_labels
from ..pipeline.stages.train import Training, with_library
from .labels import Labels
from .member_features import LabelFeatures, MemberFeatures, SetFeatures

# The quick refit takes so many labels of each class. They are shared among the scenes.
_QUICK_PER_CLASS = 300
_LEAST_SHARE = 10


@dataclass(frozen=True, eq=False)
class MemberModel:
    """A predictor for one member and these `labels`. Its classes are the `names`.

    It is `settled` if it is that of `classify`. Otherwise it takes the heaviest features alone.
    """

    features: MemberFeatures
    predictor: Predictor
    labels: Labels
    names: list[str]
    settled: bool


@dataclass(frozen=True, eq=False)
class Trained:
    """`own` and `known` are by the index of each labelled member.

    A library alone has no `training`.
    """

    labels: Labels
    features: SetFeatures
    model: Model
    training: Training | None
    own: dict[int, SceneLabels]
    known: dict[int, LabelFeatures] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job, labels: Labels, features: SetFeatures) -> "Trained | None":
        """None if fewer than two classes have a label on a valid pixel."""
        scenes, shared, recipe = labels.scenes, features.shared, features.recipe
        own = list_labels(job, shared, scenes.labelled, recipe.seed)
        if (count := len(class_values(own, shared))) < 2:
            return None
        model, training, _ = train_model(job, shared.for_classes(job, count), own, recipe)
        if len(scenes.members) > 1:
            model = for_other_scenes(job, shared, model, recipe)
        indices = {member: index for index, member in enumerate(scenes.members)}
        return cls(labels, features, model, training, {indices[e.member]: e for e in own})

    @property
    def quick_share(self) -> int:
        return max(_QUICK_PER_CLASS // max(1, len(self.own)), _LEAST_SHARE)

    def for_member(self, job: Job, index: int, held: MemberFeatures | None) -> MemberModel:
        """The features that are `held` are used again, if they are this model's."""
        if held is None or held.of_set.shared.model is not self.features.shared.model:
            held = self.features.of_member(job, self.labels.scenes.members[index])
        sources = self.own[index].sources if index in self.own else None
        held, predictor = held.applied(job, self.model, sources)
        names = [self.labels.names[value] for value in self.model.values.tolist()]
        return MemberModel(held, predictor, self.labels, names, True)

    def refitted(self, labels: Labels, index: int, held: MemberFeatures) -> MemberModel | None:
        """With the weights that it has, and with no reading of any scene.

        None if the labels whose features are at hand have too few classes.
        """
        members, shared = labels.scenes.members, self.features.shared
        every = _labelled(members[index], held)
        if every is not None:
            self.known[index] = held.of_labels(every, self.quick_share, self.known.get(index))
        parts = [_relabelled(each, members[at]) for at, each in self.known.items()]
        if not (parts := [each for each in parts if len(each.values)]):
            return None
        if (library := shared.library) is not None:
            numbers = {name.casefold(): value for value, name in labels.names.items()}
            values = [numbers[self.labels.names[v].casefold()] for v in library.values.tolist()]
            library = replace(library, values=np.array(values))
        more = library.legend if library else {}
        common = on_common_classes([each.labelled for each in parts], more)
        if len((pooled := Pooled.of(common).labelled).values) < 2:
            return None
        units, views = shared.model.physical_units(), shared.model.extractor.views
        features = np.concatenate([each.values for each in parts])
        data = training_set(units, views, pooled, features, self.features.recipe)
        data = with_library(data, replace(shared, library=library), pooled.values)
        if self.training is None:  # a library alone fitted no weights, and no calibration
            predictor = Predictor(fit_on_mixtures(data))
        else:
            predictor = refit(self.model.predictor, data)
        if every is None:
            predictor = predictor.keeping_labels(np.array([False]))
        else:
            predictor = predictor.with_sources(_sources(every, pooled.values))
        names = [labels.names[value] for value in pooled.values.tolist()]
        return MemberModel(held, predictor, labels, names, False)


def _labelled(member: Member, features: MemberFeatures) -> Labelled | None:
    if member.labels is None:
        return None
    return find_labels(replace(member.outline, labels=member.labels()), features.valid)


def _relabelled(known: LabelFeatures, member: Member) -> LabelFeatures:
    """With the classes that these pixels have now, and without those that have none."""
    pixels = known.labelled.pixels
    found = member.labels().flat[pixels] if member.labels else np.zeros(len(pixels), int)
    values, classes = np.unique(found[found > 0], return_inverse=True)
    labelled = replace(
        known.labelled.subset(found > 0),
        classes=classes.astype(np.uint8),
        values=values,
        names=[str(value) for value in values],
    )
    return LabelFeatures(labelled, known.values[found > 0])


def _sources(labelled: Labelled, values: np.ndarray) -> Sources:
    """With classes that index `values`."""
    own = labelled.values[labelled.classes]
    kept = np.isin(own, values)
    classes = np.searchsorted(values, own[kept]).astype(np.uint8)
    return Sources.of(labelled.positions(kept), classes, len(values))
