"""Run every experiment of the paper, and write our figures beside its own.

    python pipelines/reproduce_paper.py [--quick | --full] [--video FILE]... [--cube FILE]...

Every fit is cached, so a run that was stopped resumes where it was.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from paper_experiments import (
    METHODS,
    PROTOCOLS,
    Protocol,
    case_1,
    classification,
    error_against_rank,
)
from sklearn.exceptions import ConvergenceWarning

from hsi_nlrt.base.parallel.threads import core_count

# Differences from the paper beyond these, in points, are listed as disagreements.
ERROR_MARGIN = 0.04
ACCURACY_MARGIN = 1.5


def markdown(table: pd.DataFrame) -> str:
    table = table.reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


def beside(rows: pd.DataFrame, ours: str, theirs: str, columns: list[str], digits: int) -> str:
    """A row per method, each cell as: ours (the paper's)."""
    cells = [
        f"{a:.{digits}f}" + ("" if pd.isna(b) else f" ({b:.{digits}f})")
        for a, b in zip(rows[ours], rows[theirs], strict=True)
    ]
    heading = rows[columns].astype(str).agg(", ".join, axis=1)
    table = rows.assign(cell=cells, heading=heading).pivot(
        index="method", columns="heading", values="cell"
    )
    return markdown(table.loc[rows.method.unique(), heading.unique()])


def bullets(lines: list[str]) -> str:
    return "\n".join(f"- {line}" for line in lines or ["None."])


def with_published(rows: pd.DataFrame) -> pd.DataFrame:
    published = pd.read_csv(Path(__file__).with_name("paper_case_1.csv"), comment="#")
    published["nlrt-ap"] = published["nlrt"]
    long = published.melt(["measure", "size", "snr"], var_name="method")
    wide = long.pivot(index=["size", "snr", "method"], columns="measure", values="value")
    return rows.join(wide.add_prefix("paper_"), on=["size", "snr", "method"])


def case_1_section(rows: pd.DataFrame) -> str:
    uniform, gaussian = (rows[rows.noise == kind] for kind in ("uniform", "gaussian"))
    gaps = uniform.assign(gap=uniform.error - uniform.paper_error)
    found = [
        f"{method}: {len(far)} of {len(own)} errors differ by more than {ERROR_MARGIN} "
        f"(ours minus the paper's: {far.gap.min():+.2f} to {far.gap.max():+.2f})."
        for method, own in gaps.groupby("method", sort=False)
        if len(far := own[own.gap.abs() > ERROR_MARGIN])
    ]
    for (size, snr), own in uniform.set_index("method").groupby(["size", "snr"], sort=False):
        if (lead := own.error["nlrt"] - own.error.min()) >= 0.005:
            found.append(f"At {size} and {snr} dB, {own.error.idxmin()} beats NLRT by {lead:.2f}.")
    capped = uniform[~uniform.converged].groupby("size", sort=False).method.unique()
    stopped = [f"{size}: {', '.join(methods)}." for size, methods in capped.items()]
    return f"""## Case 1: noisy low-rank tensors

Error against the clean tensor, in percent, by size and SNR in dB. The noise is uniform.

{beside(uniform, "error", "paper_error", ["size", "snr"], 2)}

The paper describes Gaussian noise clipped at zero. That gives these errors instead:

{beside(gaussian, "error", "paper_error", ["size", "snr"], 2)}

Seconds. The paper's are from MATLAB on another machine.

{beside(uniform, "seconds", "paper_seconds", ["size", "snr"], 1)}

These stopped at their cap at some SNR. All others met the paper's stopping rule.

{bullets(stopped)}

Disagreements:

{bullets(found)}"""


def rank_section(rows: pd.DataFrame, out: Path) -> str:
    groups = list(rows.groupby(["data", "shape"], sort=False))
    figure = Figure((13, 3 * -(-len(groups) // 4)), dpi=80, layout="constrained")
    for index, ((name, shape), own) in enumerate(groups, 1):
        axes = figure.add_subplot(-(-len(groups) // 4), 4, index, xlabel="Rank", ylabel="Error (%)")
        axes.set_title(f"{name}\n{shape}", size=10, parse_math=False)
        for method, line in own.groupby("method", sort=False):
            style = "k-o" if method == "nlrt" else ":" if method.startswith("ncpd") else "--"
            axes.plot(line["rank"], line.error, style, ms=3, label=method)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(out / "error_against_rank.png")
    found, cases = [], rows.set_index("method").groupby(["data", "rank"], sort=False).error
    for (name, rank), errors in cases:
        if errors["nlrt"] > 1.0001 * errors.min():
            found.append(
                f"{name}, rank {rank}: {errors.idxmin()} has {errors.min():.2f} %, "
                f"and NLRT {errors['nlrt']:.2f} %."
            )
    return f"""## Error against rank: case 2, video, cubes and a fourth-order tensor

The paper's own videos and cubes were used only if they are named in the titles below; Kinetic is
tensorly's fourth-order tensor. Noisy video is measured against the clean one. The paper gives
curves and no numbers, and claims that NLRT's is the lowest. Here it is lowest in
{len(cases) - len(found)} of {len(cases)} cases.

![Error against rank](error_against_rank.png)

Disagreements:

{bullets(found)}"""


def classification_section(rows: pd.DataFrame) -> str:
    rows = rows.astype({"paper_oa": float})
    ours = rows[rows.method.isin(METHODS)].assign(gap=lambda table: table.oa - table.paper_oa)
    found = [
        f"{method}: {len(far)} of {len(own)} figures differ by more than {ACCURACY_MARGIN} "
        f"(ours minus the paper's: {far.gap.min():+.1f} to {far.gap.max():+.1f})."
        for method, own in ours.groupby("method", sort=False)
        if len(far := own[own.gap.abs() > ACCURACY_MARGIN])
    ]
    cells = rows.pivot(index=["classifier", "samples"], columns="method", values="oa")
    cells = cells[cells.nlrt.notna()]  # the logistic control has a classifier of its own
    wins = (cells[list(METHODS)].idxmax(axis=1) == "nlrt").sum()
    found.append(
        f"NLRT leads all ten baselines in {wins} of {len(cells)} cells; in the paper, in all."
    )
    beaten = (cells.coordinates > cells.nlrt).sum()
    found.append(
        f"Pixel coordinates alone, our own control, beat NLRT in {beaten} of {len(cells)}."
    )
    tables = (
        f"{classifier}, by labels per class:\n\n{beside(own, 'oa', 'paper_oa', ['samples'], 2)}"
        for classifier, own in rows.groupby("classifier")
    )
    parts = [
        "## Classification of Indian Pines: overall accuracy (%)",
        *tables,
        "Disagreements:",
        bullets(found),
    ]
    return "\n\n".join(parts)


def introduction(name: str, protocol: Protocol) -> str:
    cores = "one core" if core_count() == 1 else f"{core_count()} cores"
    cp_ranks = "maximum, sum" + ", product" * protocol.product_rank
    return f"""# The paper, reproduced

Written by `pipelines/reproduce_paper.py` with its {name} protocol, on {cores}.
Each cell is our figure, with that of Jiang, Ng, Pan and Song (arXiv 2007.14137) in brackets.

| Protocol | Here | The paper |
| --- | --- | --- |
| Random starts of a baseline, in the approximation experiments | {protocol.repeats} | 10 |
| Its most iterations in case 1 | {protocol.case_1_iter} | no cap stated |
| The same against rank; and at 30^5, but for APG and BCD | {protocol.max_iter} | no cap stated |
| CP ranks tried in case 1, from the Tucker ranks | {cp_ranks} | maximum, sum, product |
| Splits of the classification | {protocol.trials} | not stated |

ntd-bcd takes shorter steps, and gets four times the iterations. Against rank, many baselines stop
at the cap, so more iterations would lower their errors somewhat."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument("--quick", dest="protocol", action="store_const", const="quick")
    amount.add_argument("--full", dest="protocol", action="store_const", const="full")
    parser.add_argument("--video", action="append", default=[], help="the first also gets noise")
    parser.add_argument("--cube", action="append", default=[], help="a file or a scene's name")
    parser.add_argument("--out", type=Path, default=Path("reports/paper"))
    options = parser.parse_args()
    name = options.protocol or "reference"
    protocol = PROTOCOLS[name]
    warnings.simplefilter("ignore", ConvergenceWarning)  # the introduction says so once
    options.out.mkdir(parents=True, exist_ok=True)
    ranks = error_against_rank(options.video, options.cube, protocol)
    synthetic, accuracy = with_published(case_1(protocol)), classification(protocol)
    for stem, table in (
        ("case_1", synthetic),
        ("error_against_rank", ranks),
        ("classification", accuracy),
    ):
        table.to_csv(options.out / f"{stem}.csv", index=False, float_format="%.4g")
    sections = [
        introduction(name, protocol),
        case_1_section(synthetic),
        rank_section(ranks, options.out),
        classification_section(accuracy),
    ]
    (options.out / "README.md").write_text("\n\n".join(sections) + "\n", "utf-8")
    print(f"Wrote {options.out / 'README.md'}")


if __name__ == "__main__":
    main()
