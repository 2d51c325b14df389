"""Small inputs that are easy to get wrong. Usage: python failing_series.py [SEED_COUNT] [NAME ...]

Each check takes a generator and returns whether cpdiv's result is the expected one. The script
prints the share of seeds that pass. Without arguments it uses REPORT_SEEDS, and writes the results
file. All the checks were seen during design, with seeds from 0.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from harness import Report, scale_count
from random_series import draw_ar
from scipy.signal import lfilter

import cpdiv

REPORT_SEEDS = range(1000, 1000 + scale_count(20))
GATE = {"min_change": "5%", "alternative": "greater"}
TWO_WEEKS = pd.date_range("2025-01-06", periods=288 * 14, freq="5min")
IS_DAYTIME = (TWO_WEEKS.hour >= 9) & (TWO_WEEKS.hour < 18)


def find_changes(data, **options):
    return cpdiv.detect(data, **options).changes


def is_near(indices, expected, tolerance):
    """Whether `indices` are exactly the expected ones, each within `tolerance`."""
    return len(indices) == len(expected) and np.all(
        np.abs(np.subtract(indices, expected)) <= tolerance
    )


def includes(indices, expected, tolerance=2):
    return any(abs(index - expected) <= tolerance for index in indices)


def find_anomalies(data, **options):
    result = cpdiv.detect_anomalies(data, **options)
    return sorted([*result.points, *(start for start, _ in result.spans)])


def make_monthly_dip(rng):
    times = pd.date_range("2016-01-01", periods=72, freq="MS")
    values = 100 * (1 + 0.2 * np.sin(2 * np.pi * times.month.values / 12)) * 1.004 ** np.arange(72)
    values[50:54] *= 0.4
    return pd.Series(values * rng.normal(1, 0.03, 72), times)


# One column: missed changes


def check_large_step_among_small_steps(rng):
    steps = (rng.random(800) < 0.04) * rng.normal(0, 0.008, 800)
    steps[360] = -0.11
    noise = rng.normal(0, 1e-4, 800) - 0.007 * (rng.random(800) < 0.1)
    return includes(find_changes((2.4e8 * np.exp(steps.cumsum() + noise)).round()), 360)


def check_level_collapse(rng):
    modes = rng.choice([0, 2.4, -2.4], 4600, p=[0.5, 0.35, 0.15])[(rng.random(4600) < 0.4).cumsum()]
    bursts = np.convolve((rng.random(4600) < 0.015) * rng.laplace(0, 4, 4600), [0.5, 1, 1, 0.5])[
        :4600
    ]
    values = 33.4 + rng.normal(0, 0.1, 4600) + (np.arange(4600) >= 1150) * modes + bursts
    values[3680:] = (rng.random(920) < 0.04) * 10 + rng.choice([0, 0, 0.33, 0.66], 920)
    return includes(
        find_changes(pd.Series(values, pd.date_range("2025", periods=4600, freq="5min"))), 3680, 5
    )


def check_jump_with_decay(rng):
    values = 6 + lfilter([1], [1, -1.55, 0.56], rng.normal(0, 0.1, 800))[200:]
    values[560:] += 10 * 0.86 ** np.arange(40)
    return includes(find_changes(values.round(1)), 560)


def check_outage_with_recovery(rng):
    values = 100 + lfilter([1], [1, -0.8], rng.normal(0, 7, 280))
    values[110:128] = np.r_[np.zeros(8), np.linspace(10, 90, 10)]
    return includes(find_changes(values), 110)


def check_dip_in_seasonal_growth(rng):
    return is_near(find_changes(make_monthly_dip(rng)), [50, 54], 0)


def check_recurring_variance(rng):
    return len(find_changes(rng.normal(0, np.tile(np.repeat([0.7, 2.5], [200, 50]), 6)))) >= 9


def check_epidemic_with_negative_count(rng):
    log_mean = np.interp(
        np.arange(480), [0, 30, 100, 135, 195, 300, 479], [4, 10.3, 10, 11.1, 10.5, 12.4, 9.3]
    )
    values = np.exp(log_mean + rng.normal(0, 0.1, 480)) * np.resize(
        [1, 1.1, 1.1, 1.2, 1.1, 0.8, 0.7], 480
    )
    values[460] = -100
    return includes(find_changes(values.round()), 300, 15)


def check_short_ramp(rng):
    values = np.interp(np.arange(31), [0, 18, 24, 30], [0, 0, -21, -25]) + rng.normal(0, 1.5, 31)
    return cpdiv.detect(values).status in ("changed", "drifting")


def check_season_under_large_offset(rng):
    values = (
        5 * np.resize([0, 1, 1, 1, 1, -2, -2], 140)
        + rng.normal(size=140)
        + 2 * (np.arange(140) >= 70)
    )
    result = cpdiv.detect(1e9 + 0.001 * values)
    return list(result.seasons) == [7] and is_near(result.changes, [70], 5)


def check_scheduled_replica_count(rng):
    times = pd.date_range("2025-01-06", periods=24 * 28, freq="h")
    daytime_count = rng.integers(8, 30) + rng.integers(2, 9) * (np.arange(len(times)) >= 24 * 18)
    counts = np.where((times.hour >= 8) & (times.hour < 18), daytime_count, rng.integers(1, 6))
    return is_near(find_changes(pd.Series(counts, times)), [433], 12)


# One column: false changes and wrong descriptions


def check_noiseless_cycle(rng):
    cycle = lfilter([0.2], [1, -0.8], np.where(IS_DAYTIME, rng.uniform(50, 90), 20)[:576])[288:]
    return not find_changes(pd.Series(np.tile(cycle, 14), TWO_WEEKS))


def check_idle_hour(rng):
    profile = np.select([IS_DAYTIME, TWO_WEEKS.hour == 18], [80.0, 0], 20)
    return not find_changes(pd.Series(profile * rng.uniform(0.9, 1.1, len(profile)), TWO_WEEKS))


def check_forward_fill(rng):
    return not find_changes(np.repeat(rng.normal(size=67), 3))


def check_coarse_rounding(rng):
    return not find_changes(np.round(20 + 0.7 * draw_ar(rng, 0.95, 300)))


def check_partial_annual_cycle(rng):
    values = 100 + 20 * np.sin(2 * np.pi * np.arange(540) / 365.25) + rng.normal(0, 5, 540)
    return not find_changes(pd.Series(values, pd.date_range("2022-01-03", periods=540)))


def check_cumulative_counter(rng):
    return is_near(find_changes(rng.poisson(20 + 10 * (np.arange(200) >= 100)).cumsum()), [100], 5)


def check_nine_point_line(rng):
    return not find_changes(np.arange(9) + rng.normal(0, 0.5, 9))


def check_size_threshold(rng):
    values = rng.normal(size=20_001) + np.linspace(0, 0.25, 20_001)
    return len(find_changes(values)) == len(find_changes(values[:-1]))


def check_cycle_across_clock_change(rng):
    times = pd.date_range("2024-10-26 08:20", periods=2000, freq="min", tz="UTC").tz_convert(
        "Europe/Berlin"
    )
    return not find_changes(
        pd.Series(rng.normal(size=2000) + 10 * np.sin(np.arange(2000) * np.pi / 35), times)
    )


def check_bend_has_no_jump(rng):
    time = np.arange(540)
    result = cpdiv.detect(
        1000 + 0.5 * time + 3 * np.maximum(time - 300, 0) + rng.normal(0, 30, 540)
    )
    return list(result.table["kind"]) == ["slope"]


def check_pvalue_ignores_alpha(rng):
    values = rng.normal(size=200) + 0.5 * (np.arange(200) >= 100)
    return np.isclose(*(cpdiv.detect(values, alpha=alpha).pvalue for alpha in (0.01, 0.2)))


def check_gate_ignores_spread(rng):
    return not find_changes(rng.normal(100, np.repeat([0.5, 1.5], [150, 50])), **GATE)


def check_gate_after_noisy_history(rng):
    log_noise = rng.normal(0, 0.002, 600).cumsum() + rng.normal(
        0, np.repeat([0.14, 0.004], [80, 520])
    )
    return is_near(
        find_changes(np.repeat([100, 180], [120, 480]) * np.exp(log_noise), **GATE), [120], 0
    )


# Several columns, and events


def check_trend_beside_constant_column(rng):
    return not find_changes(np.c_[rng.normal(size=200) + 0.03 * np.arange(200), np.ones(200)])


def check_two_trending_columns(rng):
    return not find_changes(rng.normal(size=(200, 2)) + 0.03 * np.arange(200)[:, None])


def check_outage_in_three_columns(rng):
    values = [100, 50, 20] * (1 + lfilter([1], [1, -0.7], rng.normal(0, 0.05, (280, 3)), axis=0))
    values[110:118] = 0
    return is_near(find_changes(values), [110, 118], 0)


def check_variance_switches_in_three_columns(rng):
    innovations = np.repeat(np.resize([1, 10], 8), 300)[:, None] * rng.normal(size=(2400, 3))
    return is_near(
        find_changes(lfilter([1], [1, -0.95], innovations, axis=0)), range(300, 2400, 300), 10
    )


def check_events_in_office_hours(rng):
    hours = np.sort(rng.uniform(0, 28 * 24, 6000))
    hours = hours[rng.random(6000) < np.where((hours % 24 >= 9) & (hours % 24 < 17), 1, 0.1)]
    return not cpdiv.detect_events(pd.Timestamp("2025-01-06") + pd.to_timedelta(hours, "h")).changes


def check_events_with_retries(rng):
    times = np.repeat(rng.uniform(0, 1000, 200), rng.geometric(0.6, 200))
    return not cpdiv.detect_events(np.sort(times + rng.exponential(0.05, len(times)))).changes


# Anomalies


def check_outlier_on_smooth_baseline(rng):
    counts = rng.poisson(30 + 200 * np.exp(-(((np.arange(400) - 200) / 50) ** 2)))
    counts[330] = 2000
    return find_anomalies(counts) == [330]


def check_outlier_masking(rng):
    values = rng.normal(100, 3, 700)
    values[np.linspace(20, 680, 20).astype(int)] *= np.linspace(0.35, 0.85, 20)
    return len(find_anomalies(values)) >= 17 and 20 in find_anomalies(values)


def check_large_spikes_among_small(rng):
    values = rng.lognormal(0, 0.3, 1500)
    values[rng.choice(1500, 20)] *= rng.uniform(2, 5, 20)
    values[[200, 450, 700, 900, 1200, 1400]] = rng.uniform(15, 35, 6)
    return {200, 450, 700, 900, 1200, 1400} <= set(find_anomalies(values))


def check_mostly_zeros(rng):
    return len(find_anomalies((rng.random(4000) < 0.1) * rng.lognormal(17, 1.5, 4000))) <= 2


def check_month_start_peaks(rng):
    times = pd.date_range("2023-01-01", periods=540)
    weekly = np.array([1, 1.1, 1.1, 1.05, 0.95, 0.6, 0.5])[times.day_of_week]
    values = 1000 * weekly * np.where(times.day == 1, 3, 1) * np.where(times.is_month_end, 1.6, 1)
    values[380] *= 2
    return find_anomalies(pd.Series(values * rng.normal(1, 0.04, 540), times)) == [380]


def check_span_in_seasonal_growth(rng):
    return [tuple(span) for span in cpdiv.detect_anomalies(make_monthly_dip(rng)).spans] == [
        (50, 53)
    ]


def check_batch_with_jitter(rng):
    counts = rng.poisson(3, len(TWO_WEEKS))
    counts[[3000, *(np.arange(14) * 288 + 96 + rng.integers(0, 4, 14))]] += 300
    return find_anomalies(pd.Series(counts, TWO_WEEKS)) == [3000]


def check_lasting_step_invents_no_span(rng):
    values = rng.normal(size=300) + 4 * (np.arange(300) >= 120)
    return all(abs(index - 120) <= 2 for index in find_anomalies(values))


def check_absent_rows(rng):
    counts = pd.Series(rng.poisson(80, 600), TWO_WEEKS[:600])
    return len(cpdiv.detect_anomalies(counts.drop(counts.index[400:412])).gaps) == 1


# The monitor: about one false alarm is expected in 10,000 values


def check_monitor_on_queue(rng):
    total = np.cumsum(rng.poisson(4, 10_000) - 5)
    return len(cpdiv.Monitor().run(total - np.minimum.accumulate(np.minimum(total, 0)))) <= 3


def check_monitor_on_rounded_sensor(rng):
    return len(cpdiv.Monitor().run(np.round(20 + 0.7 * draw_ar(rng, 0.99, 10_000)))) <= 3


def check_monitor_on_forward_fill(rng):
    return len(cpdiv.Monitor().run(np.repeat(rng.normal(size=2000), 5))) <= 3


def check_monitor_on_noiseless_cycle(rng):
    alarms = cpdiv.Monitor().run(
        pd.Series(np.where(IS_DAYTIME, rng.uniform(50, 90), 20), TWO_WEEKS)
    )
    return not [alarm for alarm in alarms if alarm.index > 4 * 288]


def check_monitor_min_change(rng):
    values = 50 + np.repeat(rng.normal(0, 0.5, 40), 100) + rng.normal(0, 1.5, 4000)
    values[3000:] *= 1.3
    return is_near(
        [alarm.index for alarm in cpdiv.Monitor(min_change="10%").run(values)], [3005], 5
    )


def check_monitor_timezone(rng):
    times = pd.date_range("2024-03-03", periods=24 * 42, freq="h", tz="UTC")
    profile = 200 + 800 * np.exp(
        -(((times.tz_convert("Europe/Berlin").hour.values - 13) / 3.5) ** 2)
    )
    alarms = cpdiv.Monitor(timezone="Europe/Berlin").run(
        pd.Series(profile * rng.normal(1, 0.05, len(times)), times)
    )
    return not [alarm for alarm in alarms if alarm.index > 670]


def measure_pass_rate(check, seeds):
    """The share of seeds that pass, and the last exception. An exception is a failure."""
    pass_count, message = 0, ""
    for seed in seeds:
        try:
            pass_count += bool(check(np.random.default_rng(seed)))
        except Exception as error:
            message = repr(error)[:60]
    return pass_count / len(seeds), message


def main():
    seeds = range(int(sys.argv[1])) if sys.argv[1:] else REPORT_SEEDS
    report = Report("failing_series")
    for name, check in list(globals().items()):
        if name.startswith("check_") and any(part in name for part in sys.argv[2:] or [""]):
            rate, message = measure_pass_rate(check, seeds)
            title = name.removeprefix("check_").replace("_", " ")
            report.figure(title, rate, "pass", at_least=0.8, note=message, seed_count=len(seeds))
            if message:
                print(f"  {message}")
    if not sys.argv[1:]:
        report.save()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
