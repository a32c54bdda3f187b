"""Plots error against time for both schemes, into docs/images."""

from matplotlib.figure import Figure
from runs import ROOT, validate


def main() -> None:
    rows = [line.split() for line in validate("errors_and_times").splitlines()]
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for scheme in ("default", "paper"):
        runs = [(m, float(time), float(error)) for name, m, time, error in rows if name == scheme]
        axes.loglog([run[1] for run in runs], [run[2] for run in runs], "o-", label=scheme)
        for m, time, error in runs:
            axes.annotate(m, (time, error), xytext=(4, 4), textcoords="offset points", fontsize=8)
    axes.set(xlabel="seconds, with set-up", ylabel="error", title="ellipsoid_shear; labels give m")
    axes.grid(alpha=0.3)
    axes.legend(title="scheme")
    picture = ROOT / "docs/images/error_against_time.png"
    figure.savefig(picture, dpi=100)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main()
