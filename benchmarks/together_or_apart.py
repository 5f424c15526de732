"""What plants and hydro gain by bidding in one balance group, against each in its own.

python benchmarks/together_or_apart.py data/wind-pumped-storage.toml --data DIR
"""

import argparse

import backtest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--data")
    arguments = parser.parse_args()
    study = backtest.load_study(arguments.study, data=arguments.data)
    hydros, plants = study.settings.hydros, study.settings.plants
    passive = {f"assets.{name}.balance_within_per_mwh": None for name in hydros}
    # Hydro alone keeps the plants, at no size, since their forecasts go into that of the price.
    variants = {
        "plants alone": {f"assets.{name}": None for name in hydros},
        "hydro alone": passive | {f"assets.{name}.capacity_mw": 0 for name in plants},
        "together, no balancing": passive,
        "together": {},
    }
    rows = {name: backtest.run(study.replace(keys)).summary.iloc[0] for name, keys in variants.items()}
    print(
        f"{'':24}{'profit':>12}{'water left':>12}{'imbalance':>12}{'share':>8}{'gain':>10}{'fallbacks':>11}"
    )
    apart = sum(
        figures["profit"] + figures["stock_value"] for name, figures in rows.items() if name.endswith("alone")
    )
    for name, figures in rows.items():
        gain = "" if name.endswith("alone") else f"{figures['profit'] + figures['stock_value'] - apart:,.0f}"
        money = "".join(f"{figures[key]:12,.0f}" for key in ("profit", "stock_value", "imbalance_cost"))
        print(f"{name:24}{money}{figures['ceiling_share']:8.1%}{gain:>10}{figures['fallback_days']:11}")


if __name__ == "__main__":
    main()
