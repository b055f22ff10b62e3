"""What only models of formats 1 to 3 need. Importing it lets their records be read.

Those models must keep their maps, so this does not change. Only `models/files.py` imports it.
"""

from . import calibration, classifiers, features_1, features_2, nearby, predictor  # noqa: F401
