// The responder, crumb or base whose alarm was tapped last.

/** @type {?string} */
let selected = null;

/** Marks an element if it shows the selected subject.
 * @param {string} subject As alarms name it. @param {HTMLElement} shown @returns {HTMLElement} */
export function about(subject, shown) {
  if (subject === selected) shown.ariaCurrent = "true";
  return shown;
}

/** @param {?string} subject @param {() => void} render */
export function select(subject, render) {
  selected = subject;
  render();
  // A responder is in the chain too. Where both share one scrolling pane, the card must come last.
  for (const pane of ["#chain", "#responders"]) document.querySelector(`${pane} [aria-current]`)?.scrollIntoView({ block: "center" });
}
