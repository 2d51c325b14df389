"""No slider position fails, and the noise changes only when a new sample is asked for."""

from itertools import product

import pytest

from cpdiv import switching
from cpdiv.switching.no_jump import no_jump_sliders

RANDOM = ["paths_sliders", "jump_sliders", "estimator_sliders", "locate_sliders"]
WIDGETS = [
    *(getattr(switching, name) for name in RANDOM),
    switching.bounds_sliders,
    no_jump_sliders,
]


def ends(widget):
    base = getattr(widget, "base", None)
    return [base**end if base else end for end in (widget.min, widget.max)]


@pytest.mark.parametrize("make", WIDGETS)
def test_every_corner_draws(make):
    sliders = make()
    assert {"lam", "lam_prime", "t0", "n"} <= set(sliders.inputs)
    inputs = sliders.inputs.values()
    for widget in inputs:
        widget.unobserve_all("value")  # a widget would swallow the exception
    for corner in product(*map(ends, inputs)):
        for widget, value in zip(inputs, corner, strict=True):
            widget.value = value
        sliders.redraw()
        assert sliders.message.value == "" and bytes(sliders.image.value).startswith(b"\x89PNG")


@pytest.mark.parametrize("name", RANDOM)
def test_the_noise_stays_until_a_new_sample(name):
    sliders = getattr(switching, name)()
    first, rate = bytes(sliders.image.value), sliders.inputs["lam"]
    start, rate.value = rate.value, 15
    assert bytes(sliders.image.value) != first
    rate.value = start
    assert bytes(sliders.image.value) == first
    sliders.widget.children[0].children[-1].click()
    assert bytes(sliders.image.value) != first
