// Show the picture that was drawn beforehand for the controls' setting. See frames.py.
"use strict";

function enliven(box) {
  const { stops, frames } = JSON.parse(box.dataset.frames);
  const controls = [...box.querySelectorAll("input, select")];

  let lastMoved, requested;

  // Of the frames that have the moved control's value, take the nearest to the others' values.
  // Those are read when the control first moves, so they return after a stop that lacks them.
  function follow(moved) {
    if (moved !== lastMoved) requested = controls.map((control) => Number(control.value));
    [lastMoved, requested[moved]] = [moved, Number(controls[moved].value)];
    const differences = ([setting]) =>
      setting.reduce((sum, stop, i) => sum + (stop !== requested[i]) * 1000 + Math.abs(stop - requested[i]), 0);
    const [setting, picture, refusal] = frames
      .filter(([setting]) => setting[moved] === requested[moved])
      .reduce((best, frame) => (differences(frame) < differences(best) ? frame : best));
    controls.forEach((control, i) => {
      control.value = setting[i];
      control.ariaValueText = stops[i][setting[i]];
      control.parentNode.querySelector("output")?.replaceChildren(control.ariaValueText);
    });
    box.querySelector("img").src = picture;
    box.querySelector("[role=status]").textContent = refusal;
  }

  controls.forEach((control, i) => control.addEventListener("input", () => follow(i)));
  follow(0); // a browser may have restored the controls of an earlier visit
}

addEventListener("pageshow", () => document.querySelectorAll(".sliders").forEach(enliven), {
  once: true,
});
