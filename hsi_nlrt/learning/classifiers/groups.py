"""Groups of samples that are near copies of each other, and their folds."""

import numpy as np

# For each fold, the indices that train and those that are held out.
Splits = list[tuple[np.ndarray, np.ndarray]]


def assign_folds(groups: np.ndarray, classes: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Each label's fold. Groups, numbered from 0, stay whole, and each class is spread evenly.

    A group that holds a whole class gets -1. scikit-learn's `StratifiedGroupKFold` would hold it
    out, and refuses classes with fewer labels than folds.
    """
    width = int(classes.max()) + 1
    pairs, counts = np.unique(groups * width + classes, return_counts=True)
    group_of, class_of = np.divmod(pairs[np.argsort(counts, kind="stable")], width)
    sizes, main_class = np.bincount(groups), np.zeros(groups.max() + 1, int)
    main_class[group_of] = class_of  # the last assignment, of the commonest class, stays
    main_class[group_of[np.bincount(class_of)[class_of] == 1]] = -1
    rng, fold_of_group, totals = (
        np.random.default_rng(seed),
        np.full(len(sizes), -1),
        np.zeros(count),
    )
    for label in range(width):
        own = rng.permutation(np.flatnonzero(main_class == label))
        load = totals / len(groups)  # under one label, to break ties
        for group in own[np.argsort(-sizes[own], kind="stable")]:
            fold_of_group[group] = fold = load.argmin()
            load[fold] += sizes[group]
            totals[fold] += sizes[group]
    return fold_of_group[groups]


def group_splits(groups: np.ndarray, classes: np.ndarray, count: int, seed: int) -> Splits:
    fold = assign_folds(groups, classes, count, seed)
    flags = (fold == index for index in np.unique(fold[fold >= 0]))
    return [(np.flatnonzero(~held), np.flatnonzero(held)) for held in flags]
