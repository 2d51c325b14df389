"""Sliders for a page without a kernel: their pictures are drawn when the notebook is run."""

import ast
import base64
import hashlib
import html
import json
import math
import re
import warnings
from itertools import combinations, product

FRAMES = "application/vnd.cpdiv.frames+json"
# Pictures for one widget, beside the named settings. Each takes about 50 ms and 10 kB.
BUDGET = 36
# These pages are about their sliders, so that four of them can move independently there.
FEATURED = (
    *("guides/00_tour", "2_divergence/10_autoregression"),
    *("3_switching/02_jumps", "3_switching/03_lemma_2_6"),
)
FEATURED_BUDGET = 256
NAMED_GRID_FACTOR = 3  # by which the coarsest grid that holds the named values may exceed a budget
MAX_STOP_COUNT = 21  # of one slider: twenty intervals divide most ranges into round numbers
MIN_STOP_COUNT = 4  # with fewer, a slider no longer shows a gradual change
SINGLE_STOP_COUNT = 7  # of a slider that is varied alone
SETTINGS_DIRECTIVE = re.compile(r"^#\| *settings: *(.*)", re.MULTILINE)


def is_slider(control):
    return hasattr(control, "low")  # the class has a twin in its own notebook


def get_options(choice):
    """Return the (text, value) pairs of a drop-down list."""
    return [
        option if isinstance(option, tuple) else (str(option), option) for option in choice.options
    ]


def get_start(control):
    """Return the starting value of a slider, or the starting index of a drop-down list."""
    return control.value if is_slider(control) else 0


def list_round_values(slider):
    """Yield lists of round values that lie on the slider, from the finest to the coarsest."""
    if slider.log:
        for mantissas, stride in [
            ((1, 2, 3, 5, 7), 1),
            ((1, 2, 5), 1),
            ((1, 3), 1),
            ((1,), 1),
            ((1,), 2),
        ]:
            yield [float(f"{m}e{power}") for power in range(-10, 12, stride) for m in mantissas]
    else:
        for factor in (m * 10**power for power in range(6) for m in (1, 2, 3, 4, 5)):
            spacing = factor * slider.step
            if f"{spacing:e}"[:4] in ("1.00", "2.00", "2.50", "5.00") or factor == 1:
                indices = range(math.floor(slider.low / spacing), math.ceil(slider.high / spacing))
                # The slider's own steps count from its low end.
                offset = (slider.low % spacing) * (factor == 1)
                yield [round(offset + index * spacing, 10) for index in indices]


def choose_stops(control, max_count, named=()):
    """Return the ends, the start, `named`, and round values up to `max_count`; or each index."""
    if not is_slider(control):
        return list(range(len(control.options)))
    kind, required = type(control.value), {control.low, control.value, control.high, *named}
    for values in [*list_round_values(control), []]:
        inside = {value for value in values if control.low <= value <= control.high}
        if len(stops := {kind(value) for value in inside | required}) <= max_count:
            break
    return sorted(stops)


def parse_settings(source, controls):
    """Yield each setting that the `#| settings:` lines of a cell name, as a dictionary."""
    for line in SETTINGS_DIRECTIVE.findall(source):
        named = {}
        for keyword in ast.parse(f"f({line})", mode="eval").body.keywords:
            control, given = controls[keyword.arg], ast.literal_eval(keyword.value)
            values = given if isinstance(given, list) else [given]
            if not is_slider(control):
                texts = [text for text, _ in get_options(control)]
                named[keyword.arg] = [texts.index(value) for value in values]
            elif all(control.low <= value <= control.high for value in values):
                named[keyword.arg] = list(map(type(control.value), values))
            else:
                raise ValueError(f"{keyword.arg}={given} is outside the range of {control}.")
        yield from (dict(zip(named, values, strict=True)) for values in product(*named.values()))


def choose_settings(controls, named_settings, budget):
    """Return the tuples of values to draw: a grid that fits `budget`, and the named settings.

    The grid holds the named values if it can. If no grid fits, each control is varied alone. A
    named setting comes with each setting between it and the start, for any order of moves.
    """
    start = {name: get_start(control) for name, control in controls.items()}
    counts = range(MAX_STOP_COUNT, MIN_STOP_COUNT - 1, -1)
    for included, count, limit in [
        *((named_settings, count, budget) for count in counts),
        (named_settings, MIN_STOP_COUNT, NAMED_GRID_FACTOR * budget),
        *(([], count, budget) for count in counts),
    ]:
        stops = [
            choose_stops(control, count, [named[name] for named in included if name in named])
            for name, control in controls.items()
        ]
        if math.prod(map(len, stops)) <= limit:
            settings, changes = set(product(*stops)), []
            break
    else:
        settings = set()
        changes = [
            {name: value}
            for name, control in controls.items()
            for value in choose_stops(control, SINGLE_STOP_COUNT)
        ]
    for named in named_settings:
        for count in range(1, len(named) + 1):
            changes += map(dict, combinations(named.items(), count))
    return sorted(settings | {tuple((start | change).values()) for change in changes})


def draw_frames(sliders, source, budget):
    """Draw the pictures of `sliders`, which the cell `source` shows. Settings become indices."""
    from cpdiv.core import CpdivWarning

    controls = sliders.controls
    settings = choose_settings(controls, list(parse_settings(source, controls)), budget)
    stops = [sorted(set(values)) for values in zip(*settings, strict=True)]
    options = [  # the text and the argument for each stop
        [(f"{value:,.10g}", value) for value in values]
        if is_slider(control)
        else get_options(control)
        for control, values in zip(controls.values(), stops, strict=True)
    ]

    def get_indices(setting):
        return [values.index(value) for values, value in zip(stops, setting, strict=True)]

    pictures = []
    for indices in map(get_indices, settings):
        values = [pairs[index][1] for pairs, index in zip(options, indices, strict=True)]
        with warnings.catch_warnings(action="ignore", category=CpdivWarning):
            png, refusal = sliders.render(dict(zip(controls, values, strict=True)))
        pictures.append(
            {"setting": indices, "png": base64.b64encode(png).decode(), "refusal": refusal}
        )
    described = [
        {"label": control.label, "stops": [text for text, _ in pairs], "slides": is_slider(control)}
        for control, pairs in zip(controls.values(), options, strict=True)
    ]
    start = get_indices(list(map(get_start, controls.values())))
    return {"controls": described, "start": start, "pictures": pictures}


def draw_frames_in(shell, source):
    """Make `shell` add the frames to the output of each `Sliders` of the notebook `source`."""
    budget = FEATURED_BUDGET if f"{source.parent.name}/{source.stem}" in FEATURED else BUDGET

    def with_frames(sliders):
        return {FRAMES: draw_frames(sliders, shell.source, budget), "text/plain": repr(sliders)}

    formatter = shell.display_formatter.mimebundle_formatter
    formatter.for_type_by_name("cpdiv.core.sliders", "Sliders", with_frames)
    formatter.for_type_by_name("__main__", "Sliders", with_frames)  # in its own notebook


def _control(control, start):
    label, stops = html.escape(control["label"]), list(map(html.escape, control["stops"]))
    if control["slides"]:
        field = f'<input type="range" max="{len(stops) - 1}" value="{start}" aria-label="{label}">'
        field += f"<output>{stops[start]}</output>"
    else:
        options = "".join(f'<option value="{k}">{stop}</option>' for k, stop in enumerate(stops))
        field = f'<select aria-label="{label}">{options}</select>'
    return f"<label><span>{label}</span>{field}</label>"


def as_html(drawn, folder, address):
    """The markup that static/sliders.js brings to life. A page finds `folder` at `address`."""
    frames = []
    for picture in drawn["pictures"]:
        png = base64.b64decode(picture["png"])
        name = f"{hashlib.sha256(png).hexdigest()[:16]}.png"
        (folder / name).write_bytes(png)
        frames.append([picture["setting"], f"{address}/{name}", picture["refusal"]])
    data = {"stops": [control["stops"] for control in drawn["controls"]], "frames": frames}
    _, first, refusal = next(frame for frame in frames if frame[0] == drawn["start"])
    note = "These pictures were drawn beforehand"
    if len(frames) < math.prod(map(len, data["stops"])):
        note += ", so moving one control may move the others"
    controls = "".join(map(_control, drawn["controls"], drawn["start"], strict=True))
    return (
        f'<div class="sliders" data-frames="{html.escape(json.dumps(data))}">'
        f'<div class="controls">{controls}</div>'
        f'<p role="status">{html.escape(refusal)}</p>'
        f'<img src="{first}" alt="The picture for the settings above">'
        f'<p class="note">{note}. The notebook has every setting.</p></div>'
    )
