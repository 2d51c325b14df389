// Fit displayed formulas to a narrow screen. MathJax breaks their lines at the width of the column.
"use strict";

// Scale down each formula that is still too wide, such as a long fraction.
function shrinkWideFormulas() {
  const formulas = [...document.querySelectorAll("mjx-container[display]")];
  for (const formula of formulas) formula.style.scale = "";
  const ratios = formulas.map((formula) => {
    const { left, width } = formula.parentNode.getBoundingClientRect();
    return width / (formula.querySelector("svg > g").getBoundingClientRect().right - left);
  });
  formulas.forEach((formula, i) => {
    if (ratios[i] < 0.998) formula.style.scale = 0.99 * ratios[i];
  });
}

if (window.MathJax) {
  MathJax.startup = {
    pageReady: () => MathJax.startup.defaultPageReady().then(shrinkWideFormulas),
  };
  addEventListener("resize", shrinkWideFormulas);
  addEventListener("toggle", shrinkWideFormulas, { capture: true });
  // A centred formula leaves room for its number on both sides. book.css has the same breakpoint.
  if (matchMedia("(max-width: 36em)").matches) MathJax.output.displayAlign = "left";
  // The gap between two equations on one line is the best position for a break.
  MathJax.tex.preFilters = [
    ({ math }) => {
      math.math = math.math.replaceAll(/\\qquad\b/g, String.raw`\goodbreak\qquad`);
    },
  ];
}
