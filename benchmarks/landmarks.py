"""`detect(x)` on real series in which one change has a known cause and date.

All were seen during design. Their terms do not let this project carry them, so without the folder
nothing is measured.
"""

import re
import warnings

import pandas as pd
from harness import Report
from labelled_data import FOLDER

import cpdiv

COLLAPSE = "A server group's collapse (grok_asg_anomaly)"


def landmarks() -> dict[str, tuple[pd.Series, object]]:
    """Each series, and the time or position of its known change."""

    def column(file: str, name: str) -> pd.Series:
        return pd.read_csv(FOLDER / f"{file}.csv")[name]

    pedestrians = pd.read_csv(FOLDER / "pedestrians.csv", index_col="ds", parse_dates=True)
    greenness = pd.read_csv(FOLDER / "yellowstone_ndvi.csv", index_col="date")
    servers = pd.read_csv(FOLDER / "nab" / "grok_asg_anomaly.csv.gz", index_col=0, parse_dates=True)
    return {
        "The UK's seat-belt law, monthly": (column("seatbelts", "drivers"), 169),
        "The Yellowstone fire, twice a month": (greenness.squeeze(axis=1), 1988.55),
        "Melbourne's lockdown, daily": (pedestrians.squeeze(axis=1), pd.Timestamp("2020-03-18")),
        "An earthquake's S wave": (column("seismic_eq5_exp6", "EQ5"), 1024),
        COLLAPSE: (servers["value"], servers.index[3753]),
    }


def measure_crisis(report: Report) -> None:
    """Record whether the summary of the S&P 500's daily returns names late 2008."""
    closes = pd.read_csv(FOLDER / "sp500.csv", index_col="date", parse_dates=True)["close"]
    returns = (100 * closes.pct_change()).dropna().rename("returns")
    summary = cpdiv.detect(returns).summary()
    is_named = bool(re.search(r"(Sep|Oct|Nov|Dec)\w* 2008|2008-(09|1[012])", summary))
    report.figure("S&P 500 returns", float(is_named), "names late 2008", at_least=1, note=summary)


def main() -> None:
    if not FOLDER.is_dir():
        print("Skipped: the real series are absent.")
        return
    report = Report("landmarks")
    for name, (series, when) in landmarks().items():
        changes, known = cpdiv.detect(series).changes, series.index.searchsorted(when)
        error = min((abs(change - known) for change in changes), default=len(series))
        report.figure(name, len(series), "observations")
        report.figure(
            name, len(changes), "changes reported", at_most=10 if name == COLLAPSE else None
        )
        report.figure(name, error, "observations to the nearest")
    measure_crisis(report)
    report.save()


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    main()
