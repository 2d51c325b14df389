"""`estimate_effect` and holidays: coverage on the random family, known cases, and speed."""

import argparse
import warnings

import holidays
import numpy as np
import pandas as pd
from harness import ROOT, Report, peer, timed
from random_series import draw_case

import cpdiv

CHECKS = ROOT.parent / "shared" / "data" / "checks"


def forecast_with_peer(values: np.ndarray, origin: int, period: int | None) -> np.ndarray:
    """Return the 95% interval of the later rows' mean under statsmodels' local linear trend."""
    model = peer("statsmodels.api").tsa.UnobservedComponents(
        values[:origin], "local linear trend", seasonal=period
    )
    fit = model.fit(disp=False)
    paths = fit.simulate(len(values) - origin, anchor="end", repetitions=400, rng=0)
    means = paths.reshape(len(paths), -1)[~np.isnan(values[origin:])].mean(axis=0)
    return np.quantile(means, [0.025, 0.975])


def score_case(seed: int, has_peer: bool) -> dict:
    """Add a known effect to the last tenth of a steady series, and estimate it."""
    factors, steady, *_ = draw_case(seed)
    origin, effect = len(steady) * 9 // 10, steady.std()
    start = steady.index[origin]
    placebo = cpdiv.estimate_effect(steady, start=start)
    average = cpdiv.estimate_effect(steady + effect * (steady.index >= start), start=start).average
    row = factors | {
        "covers": average.low <= effect <= average.high,
        "significant": placebo.pvalue < 0.05,
        "width": average.high - average.low,
    }
    if has_peer:  # it is given the true period, on the full grid
        step = steady.index.diff().min()
        frequency, period = (
            ("h", 24) if step.days < 1 else ("D", 7) if step.days < 28 else ("MS", 12)
        )
        regular, period = steady.asfreq(frequency), None if factors["season"] == "none" else period
        low, high = forecast_with_peer(regular.to_numpy(), regular.index.get_loc(start), period)
        row |= {"peer_covers": low <= steady[start:].mean() <= high, "peer_width": high - low}
    return row


def measure_coverage(report: Report, seeds: range, peer_count: int) -> None:
    peer_count *= peer("statsmodels") is not None
    scores = pd.DataFrame(score_case(seed, seed < seeds[0] + peer_count) for seed in seeds)
    note = f"of {len(seeds)} series of the random family, from seed {seeds[0]}"
    report.figure(
        "Intervals that cover", 100 * scores["covers"].mean(), "%", note=note + "; target 92-98%"
    )
    report.figure(
        "Significant placebos", 100 * scores["significant"].mean(), "%", at_most=7, note=note
    )
    for factor in scores.columns[:6]:
        print(scores.groupby(factor)["covers"].mean().round(2).to_dict())
    if peer_count:
        compared = scores[:peer_count]
        covered = compared[compared["peer_covers"].astype(bool)]
        note = (
            f"median, where UnobservedComponents covers: {len(covered)} of {len(compared)} series"
        )
        ratio = (covered["width"] / covered["peer_width"]).median()
        report.figure("Width over the peer's", ratio, "×", at_most=1, note=note)


def measure_known_cases(report: Report) -> None:
    if not CHECKS.exists():
        print(f"Skipped the published cases: {CHECKS} is absent.")
        return
    sales = pd.read_csv(CHECKS / "california_prop99.csv", index_col="Year")
    size = cpdiv.estimate_effect(sales.pop("California"), start=1989, controls=sales).average
    note = f"from {size.low:.1f} to {size.high:.1f}; target -25 to -15, and no 0 in the interval"
    report.figure("California's tobacco law", size.estimate, "packs", note=note)
    drivers = pd.read_csv(CHECKS / "seatbelts.csv", index_col="month")["drivers"]
    size = cpdiv.estimate_effect(drivers, start="1983-02").relative
    note = f"from {size.low:.0%} to {size.high:.0%}; target -27% to -17%"
    report.figure("The seat-belt law, on drivers", 100 * size.estimate, "%", note=note)
    passengers = cpdiv.read(CHECKS / "ansett_mel_syd.csv", by="Class")
    first = cpdiv.attribute_change(passengers, by="Class", at="1989-08-14").iloc[0]
    note = f"in the class {first['segment']}; target Economy"
    report.figure("Largest share of Ansett's collapse", 100 * first["share"], "%", note=note)


def measure_speed(report: Report) -> None:
    rng, size = np.random.default_rng(0), 10_000
    values = (
        rng.normal(size=size) + rng.normal(0, 0.1, size).cumsum() + 3 * (np.arange(size) % 7 < 5)
    )
    cpdiv.estimate_effect(values, start=9000)
    seconds, peer_seconds = timed(lambda: cpdiv.estimate_effect(values, start=9000))[0], None
    if statsmodels := peer("statsmodels.api"):
        model = statsmodels.tsa.UnobservedComponents(
            values[:9000], "local linear trend", seasonal=7
        )
        peer_seconds = timed(lambda: model.fit(disp=False).get_forecast(1000).conf_int())[0]
    note = "a drifting level and a weekly season; the peer is given the period"
    report.race("Effect, 10⁴ points", seconds, "statsmodels", peer_seconds, aim=20, note=note)


def measure_holidays(report: Report, seeds: range) -> None:
    days, quiet = pd.date_range("2021-01-01", "2023-12-31"), []
    is_holiday = np.isin(days.date, list(holidays.US(years=range(2021, 2024))))
    means = 1000 * np.where(days.day_of_week < 5, 1, 0.7) * np.where(is_holiday, 0.5, 1)
    for seed in seeds:
        sales = pd.Series(means * np.random.default_rng(seed).lognormal(0, 0.04, len(days)), days)
        quiet.append(
            not cpdiv.detect(sales, holidays="US").changes
            and cpdiv.detect_anomalies(sales, holidays="US").table.empty
        )
    note = f"of {len(seeds)} daily series of three years, with US holidays at -50%; target 90%"
    report.figure("No change and no anomaly", 100 * np.mean(quiet), "%", note=note)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=600, help="the number of random series")
    parser.add_argument("--peer-series", type=int, default=100, help="those that the peer fits too")
    parser.add_argument("--seed", type=int, default=50_000, help="the first seed")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    report, seeds = Report("effect"), range(arguments.seed, arguments.seed + arguments.series)
    measure_coverage(report, seeds, arguments.peer_series)
    measure_known_cases(report)
    measure_speed(report)
    measure_holidays(report, seeds[:100])
    report.save()


if __name__ == "__main__":
    main()
