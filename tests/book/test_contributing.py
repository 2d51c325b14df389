"""The family that CONTRIBUTING.md adds works everywhere, with no other edit."""

import re
import subprocess
import sys
from pathlib import Path

CHECKS = """
from scipy.integrate import quad
from scipy.stats import rayleigh

(change,) = result.changes
low, high = result.intervals[0]
assert abs(change - 200) <= 10 and low <= change <= high and result.pvalues[0] < 0.01
assert 200 <= alarms[0].index < 230
assert result.plot().lines
law, law0 = rayleigh(scale=2**0.5), rayleigh(scale=0.5**0.5)
assert np.allclose(model.log_density(amplitudes, 4), law.logpdf(amplitudes))
assert np.allclose(model.moments(amplitudes, 4), (law.mean(), law.std()))
integral = quad(lambda x: law.pdf(x) * (law.logpdf(x) - law0.logpdf(x)), 0, 30)[0]
assert np.isclose(model.divergence(4, 1), integral)
"""


def test_the_new_family_is_searched_monitored_and_plotted():
    text = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    # In a process of its own, because defining a model registers its name.
    run = subprocess.run([sys.executable, "-c", example + CHECKS], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
