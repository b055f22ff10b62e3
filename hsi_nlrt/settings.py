"""Every number of the default method. docs/method.md explains the method, and counts these.

A saved model holds the values that it needs, so a change here does not change its maps.
"""

# The spectral rank: components with this many times the median one's energy, within these bounds.
SIGNAL_OVER_MEDIAN = 2.5
LEAST_COMPONENTS = 16
# Also the most components of each view, and the most bands that the trees see.
MOST_COMPONENTS = 24

# How far a view's components are whitened: 0 leaves their variances, and 1 makes them equal.
WHITENING = 0.5
# Added to a pixel's brightness before dividing by it, in mean brightnesses. Black is only noise.
DARK = 0.1

# Edges come from this many minimum-noise-fraction components, denoised with this strength.
EDGE_COMPONENTS = 7
EDGE_DENOISING = 1.5
# The edge-aware filter averages over this many pixels, but not across edges that add up to this
# many mean edges. Edges are first raised to this power, so that faint ones count less.
FILTER_RADIUS = 8.0
FILTER_TOLERANCE = 7.0
FILTER_POWER = 1.4

# Kernel ridge regression: one over the Laplacian kernel's width; the ridge; and the factor that
# turns its outputs, which run from 0 to 1, into logits.
KERNEL_GAMMA = 0.3
KERNEL_RIDGE = 0.01
KERNEL_SCALE = 5.0
# Logistic regression: the inverse of the penalty, as in scikit-learn.
LOGISTIC_C = 15.0
# Extremely randomised trees. More or deeper ones cost time at every pixel, and gain nothing.
TREES = 32
TREE_DEPTH = 8

# Added to a probability before its logarithm, so that no single model can rule a class out.
PROBABILITY_FLOOR = 0.01

# The weights that cross-validation starts from. Each is also the deviation of its Gaussian prior.
MEMBER_WEIGHT = 0.4
PATH_WEIGHT = 2.0
# Of the neighbours in smoothing. The pixel itself starts with the rest of 1.
NEIGHBOUR_WEIGHT = 0.6

# A step of a path costs this much, plus its squared edge: one sharp edge outweighs many faint ones.
PATH_STEP = 0.04
# Added to every path, so that very short ones are all alike.
PATH_OFFSET = 0.15
# A label's influence has halved at this many times the typical path between sites of one class.
PATH_RANGE = 4.0
# That typical path, where no label can be held out to measure it.
TYPICAL_PATH = 4.0

FOLDS = 5
# Sites grow until a label is this share as far from the other folds as the map is from all labels.
SITE_SPACING = 0.7
# They stop growing where less than this share of the labels that could be scored still can.
LEAST_SCORED = 0.75
# A polygon may be cut between sites if it is more pixels across than the first number, and more
# than the second times the map's distance from the labels.
WHOLE_PIECE = 10
WIDE_PIECE = 0.25
# The power of the classes' proportions in the labels, which cross-validation starts from.
PROPORTION_WEIGHT = 0.5
# Stray labels are groups of at most this many pixels, beside a region this many times as large.
STRAY_PIXELS = 3
STRAY_RATIO = 20
# A pixel is familiar if it is nearer to the labels' spectra than this share of held-out labels was.
TESTED_QUANTILE = 0.95
# By chance, up to this share of familiar ground is taken for unfamiliar.
USUAL_UNFAMILIAR = 0.15

# The precision of the Gaussian prior on the calibration's weights, which start at 1 or 0.
CALIBRATION_PENALTY = 10.0
# Added before logarithms: to the best class's probability, and to a distance in typical distances.
CALIBRATION_FLOORS = (0.001, 0.1)

# A scene's light is measured with this share of each band's values clipped, at each end.
LIGHT_TRIMMED = 0.05
# A scene is normalised if more than the first share of it matches no labelled scene, and a
# normalisation lowers that share by the second.
OTHER_LIGHT = 0.5
LIGHT_EXPLAINS = 0.2
# It is also normalised if held-out scenes gave a normalisation this many times the weight of none.
LIGHT_ODDS = 1.3
# A normalisation's log weight is its accuracy on n held-out scenes, times this and the root of n.
LIGHT_EVIDENCE = 6.0
# With one labelled scene, its weight is the distance to that scene's pixels, to minus this power.
LIGHT_NEARNESS = 1.0

# The trees that see stacked layers, and the floor of their probabilities. A few labels say little
# of how heights vary within a class, so these trees are shallow and never sure.
LAYER_TREE_DEPTH = 3
LAYER_FLOOR = 0.1
# A layer may tell nothing or everything, so the prior on its weight is this many times as wide.
LAYER_LOOSENESS = 2.0

# A library's mixtures: the most spectra in one, the range of its brightness, and its noise as a
# share of each band's mean. The noise stands for all that differs between two instruments.
MOST_MIXED = 4
MIXED_BRIGHTNESS = (0.6, 1.15)
MIXED_NOISE = 0.03
# How many mixtures a library gives alone; and how many a class, beside labels on the scene.
MIXTURES = 12_000
MIXTURES_BESIDE_LABELS = 20
# Until held-out labels show otherwise, a library counts as much as this many labels a class.
LIBRARY_LABELS = 5
# A pixel is unlike the library if its angle to every mixture is larger, in radians, as in ENVI.
UNFAMILIAR_ANGLE = 0.1

# Bounds on time and memory. Raising one changes the result little.
MOST_TRAINING_PIXELS = 3000
MOST_KERNEL_CENTRES = 288
MOST_SCORED_LABELS = 1500
MOST_PROTOTYPES = 480
SAMPLED_NEIGHBOURS = 10
LOGISTIC_STEPS = 30
LONGEST_PATH = 1000.0
WINDOW_MARGIN = 80
LIGHT_PIXELS = 2048
COMPARED_PIXELS = 512
# A normalisation is left out under this share of the heaviest one's weight. It is also left out if
# it moves pixels by under this share of their distance to the labelled scene's.
LEAST_LIGHT_WEIGHT = 0.15
SAME_LIGHT = 0.3
