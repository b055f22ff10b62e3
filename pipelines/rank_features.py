"""How many components NLRT, NTD and NCPD need: the paper's "Selection of Features".

python pipelines/rank_features.py [SCENE] [--labels FILE] [--out DIR]
"""

import argparse
from pathlib import Path

import pandas as pd

import hsi_nlrt

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scene", nargs="?", default="indian_pines")
parser.add_argument("--labels")
parser.add_argument("--out", type=Path, default=Path("reports/features"))
options = parser.parse_args()

rankings = pd.concat(
    hsi_nlrt.rank_features(
        options.scene, options.labels, method=method, samples=30, trials=5, out=options.out / method
    ).table.pipe(lambda table: table[table["rank"] == table["rank"][0]])
    for method in ("nlrt", "ntd-hals", "ncpd-hals")
)
residuals = rankings.pivot(index=["mode", "component"], columns="method", values="residual")
residuals.to_csv(options.out / "residuals.csv")
print("Relative residual of the leading spectral components:")
print(residuals.loc["bands"].round(4))
print(f"Figures are in {options.out}/*/report.html")
