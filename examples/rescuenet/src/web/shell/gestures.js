// Moving the map by finger, mouse and keyboard.

/** @import {Point, Viewport} from "./viewport.js" */

const TAP_SLOP_PX = 6;
const KEY_STEP_PX = 80;
const FINE_STEP_PX = 5;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @param {MouseEvent} event @returns {Point} */
const at = (event) => ({ x: event.offsetX, y: event.offsetY });

/** @param {Point} a @param {Point} b @returns {number} */
export const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** @param {HTMLCanvasElement} canvas @param {Viewport} view @param {() => void} onMove @param {(at: Point) => void} onTap */
export function listen(canvas, view, onMove, onTap) {
  /** @type {Map<number, Point>} */
  const fingers = new Map();
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, at(event));
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [fingers.get(event.pointerId), at(event)];
    if (!before) return;
    const other = [...fingers.values()].find((finger) => finger !== before);
    fingers.set(event.pointerId, now);
    travelled += apart(before, now);
    if (other) {
      view.pan((now.x - before.x) / 2, (now.y - before.y) / 2);
      const middle = { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 };
      view.zoom((apart(now, other) || 1) / (apart(before, other) || 1), middle);
    } else if (travelled > TAP_SLOP_PX) {
      view.pan(now.x - before.x, now.y - before.y);
    }
    onMove();
  };
  canvas.onpointerup = (event) => {
    if (fingers.delete(event.pointerId) && travelled <= TAP_SLOP_PX) onTap(at(event));
  };
  canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onwheel = (event) => {
    event.preventDefault();
    view.zoom(0.8 ** Math.sign(event.deltaY), at(event));
    onMove();
  };
  canvas.onkeydown = (event) => {
    const { key } = event;
    const step = event.shiftKey ? FINE_STEP_PX : KEY_STEP_PX;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) view.pan(ARROWS[key][0] * step, ARROWS[key][1] * step);
    else if (key === "+" || key === "=") view.zoom(2);
    else if (key === "-") view.zoom(0.5);
    else if (key === "Home") view.following = true;
    else if (key === "Enter") onTap(view.middle());
    else return;
    event.preventDefault();
    onMove();
  };
}
