"""How often `auto` is badly wrong on simulated business series, and how often it warns of ordinary ones.

    python benchmarks/worst_cases.py [--first-seed 3000000] [--count 10000] [--plot worst.png]

A forecast is badly wrong when its error is over three times that of the better of naive and seasonal naive and also
over a quarter of the series' recent level, or when its bounds are over ten times as wide as the true ones.
"""

import argparse
from collections import Counter

import numpy as np
from business_series import forecast_all, simulate, wrongness
from harness import connect, print_header, print_row

PLOTTED = 50


def plot(worst, results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(10, 5, figsize=(22, 20))
    for axis, (ratios, each) in zip(axes.ravel(), worst, strict=False):
        (point, lower, upper, _, model, _), ahead = results[each.seed], np.arange(len(each.future))
        shown = each.history[-800:]
        axis.plot(np.arange(-len(shown), 0), shown, "k", ahead, each.future, "g", ahead, point, "r", linewidth=0.7)
        axis.fill_between(ahead, lower, upper, color="r", alpha=0.15)
        traits = ", ".join(each.traits + each.oddities)
        axis.set_title(
            f"simulated {each.grid} {each.seed}: {ratios[1]:.1f}, {ratios[2]:.1f}\n{traits}\n{model}", size=9
        )
    figure.tight_layout()
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first-seed", type=int, default=3_000_000, help="the default's seeds were not tuned on")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--plot", help=f"a PNG file for the worst {PLOTTED} whose status is ok")
    args = parser.parse_args()
    simulated = [simulate(seed) for seed in range(args.first_seed, args.first_seed + args.count)]
    results = forecast_all(connect(), simulated)
    by_status = {
        status: [each for each in simulated if results[each.seed][3] == status] for status in ("ok", "warning", "error")
    }
    print_header("Status", "Series", "Badly wrong", "By its error", "By its bounds")
    scored = {}
    for status in ("ok", "warning"):
        scored[status] = [(wrongness(each, *results[each.seed][:3]), each) for each in by_status[status]]
        print_row(status, len(scored[status]), *np.sum([np.greater(ratios, 1) for ratios, _ in scored[status]], axis=0))
    print_row("error", len(by_status["error"]), "", "", "")
    unlucky = sum(wrongness(each, *[each.true_mean] * 3)[1] > 1 for each in by_status["ok"])
    print(f"\nThe true mean is itself badly wrong, by its error, for {unlucky} of the series that are ok.")
    ordinary = [results[each.seed] for each in simulated if not each.oddities]
    warned = Counter(" ".join(result[5].split()[:3]) for result in ordinary if result[3] != "ok")
    print(f"{warned.total() / len(ordinary):.1%} of the {len(ordinary):,} ordinary series warn: {dict(warned)}")
    for each in by_status["error"][:5]:
        print(f"Seed {each.seed}: {results[each.seed][5]}")
    if args.plot:
        plot(sorted(scored["ok"], key=lambda pair: -pair[0][0])[:PLOTTED], results, args.plot)


if __name__ == "__main__":
    main()
