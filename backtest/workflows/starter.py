"""The starter study: written to disk by `init`, and run from memory by `demo`."""

import tomllib
from importlib.resources import files
from pathlib import Path

from backtest.errors import InputError
from backtest.inputs.synthetic import DEFAULT_SEED, synthetic_market
from backtest.study import Study

STUDY_FILE = "study.toml"
DATA_FILE = "synthetic-market.csv"

DEMO_METHODS = ("robust", "limit", "scenario")
DEMO_ALPHAS = (0.1, 0.5, 0.9)


def demo_study(seed: int = DEFAULT_SEED) -> Study:
    """A study of wind, solar and a battery on a synthetic market. It needs no file.

    The market has hourly series for 2023 and 2024, of which the study trades April to December 2024. They
    include `wind_forecast` and `solar_forecast`, which are published before gate closure.

    Parameters
    ----------
    seed : int, default 1
        Which market to generate. The same seed gives the same market.

    Returns
    -------
    Study
        The study that `wattfolio init` writes, with its series in memory and the default bidding method,
        "robust".

    Raises
    ------
    InputError
        If `seed` is negative.

    Examples
    --------
    >>> import wattfolio
    >>> study = wattfolio.demo_study(seed=7)
    >>> study.settings.name
    'Demo on a synthetic market, seed 7'
    >>> list(study.settings.assets)
    ['wind', 'solar', 'battery']
    """
    if seed < 0:
        raise InputError(f"seed = {seed} must be at least 0.")
    series = {str(column).removesuffix("_cf"): values for column, values in synthetic_market(seed).items()}
    table = tomllib.loads(_template())
    table["name"] = f"Demo on a synthetic market, seed {seed}"
    table["bidding"]["method"] = "robust"
    for source in table["series"].values():
        del source["file"], source["column"]
    return Study(table, series=series, source="demo")


def write_starter(path: Path) -> tuple[Path, Path]:
    """Writes the study to a .toml path or into a folder, with sample data beside it. Returns both files."""
    study = path if path.suffix.lower() == ".toml" else path / STUDY_FILE
    data = study.with_name(DATA_FILE)
    sample = synthetic_market().to_csv(date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n").encode()
    try:
        for file in (study, data):
            if file.exists() and not (file == data and file.read_bytes() == sample):
                raise InputError(
                    f"{file} exists already, and is left as it is.\nName another file or folder."
                )
        study.parent.mkdir(parents=True, exist_ok=True)
        data.write_bytes(sample)
        study.write_text(_template().replace(STUDY_FILE, study.name), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{study} cannot be written: {error.strerror}.\nName another file or folder."
        ) from None
    return study, data


def _template() -> str:
    return files("backtest.workflows").joinpath("starter.toml").read_text(encoding="utf-8")
