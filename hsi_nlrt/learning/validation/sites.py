"""Sites: blocks of ground whose labels are held out together, whatever their class.

Labels that lie close together are near copies. A model that trains on one and is tested on the next
looks better than its map is. So the labels are clustered by place, more and more coarsely, and
`make_folds` takes the clusters at which a held-out label is as far from the rest as the map is from
all (kNNDM; Linnenbrink et al. 2024).
"""

from collections.abc import Iterator

import numpy as np

from ... import settings

_MOST_CLUSTERED = 1500
_STEP = 0.6  # from one number of sites to the next


def candidate_sites(
    positions: np.ndarray, pieces: np.ndarray, map_distance: float, seed: int
) -> Iterator[np.ndarray]:
    """Each label's site, from 0, from the finest sites to the coarsest.

    A polygon stays whole, unless it is so wide that one part of it is a fair test of another.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial import cKDTree

    pieces = np.unique(pieces, return_inverse=True)[1]
    sizes = np.bincount(pieces)
    centres = np.column_stack([np.bincount(pieces, axis) / sizes for axis in positions.T])
    is_wide = sizes > max(settings.WHOLE_PIECE, settings.WIDE_PIECE * map_distance) ** 2
    places = np.where(is_wide[pieces, None], positions, centres[pieces])
    places, of_label = np.unique(places @ [1, 1j], return_inverse=True)
    places = np.column_stack([places.real, places.imag])
    if not is_wide.any():
        yield of_label
    if len(places) <= settings.FOLDS:
        return
    some = places[np.random.default_rng(seed).permutation(len(places))[:_MOST_CLUSTERED]]
    tree, nearest = linkage(some, "ward"), cKDTree(some).query(places)[1][of_label]
    count = len(some)
    while count > settings.FOLDS:
        count = max(settings.FOLDS, int(count * _STEP))
        yield np.unique(fcluster(tree, count, "maxclust")[nearest], return_inverse=True)[1]
