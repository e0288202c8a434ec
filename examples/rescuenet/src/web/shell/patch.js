// Applies what has changed. `patch.rs` makes it, and describes it.

const AGE_STEP_MS = 1000;

/** @param {unknown} value @returns {value is Record<string, any>} */
const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Leaves `old` as it was. @param {any} old @param {any} patch @returns {any} */
export function applied(old, patch) {
  if (isObject(patch)) {
    const fields = new Map(Object.entries(old));
    for (const [name, change] of Object.entries(patch)) {
      if (Array.isArray(change) && !change.length) fields.delete(name);
      else fields.set(name, applied(fields.get(name), change));
    }
    return Object.fromEntries(fields);
  }
  if (!Array.isArray(patch)) return patch;
  if (patch[0] === "is") return patch[1];
  return patch.slice(1).flatMap((step) => {
    if (isObject(step)) return step.new;
    const [from, count, change] = step;
    return step.length > 2 ? [applied(old[from], change)] : old.slice(from, from + count);
  });
}

/** A copy in which each age, which came as its beginning, is an age again.
 * @param {any} value @param {number} nowMs On the server's steady clock. @returns {any} */
export function withAges(value, nowMs) {
  if (Array.isArray(value)) return value.map((element) => withAges(element, nowMs));
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => {
    const isAge = typeof field === "number" && (name === "age_ms" || name.endsWith("_age_ms"));
    return [name, isAge ? Math.max(0, nowMs - field * AGE_STEP_MS) : withAges(field, nowMs)];
  }));
}
