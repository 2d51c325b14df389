"""Run a program as a user would, who has installed cpdiv and has no checkout."""

import os
import subprocess

AWAY_FROM_THE_CHECKOUT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd, status=0, given=None):
    done = subprocess.run(
        command, input=given, cwd=cwd, env=AWAY_FROM_THE_CHECKOUT, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done
