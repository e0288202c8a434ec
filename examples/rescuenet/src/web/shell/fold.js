// Which alarms share a row of the bar.

/** @import {Place} from "./viewport.js" */
/** @typedef {"call_for_help" | "life_in_danger" | "lost" | "equipment" | "notice"} Class */
/** @typedef {object} Alarm
 * @property {string} id
 * @property {string} [own_id] Where `id` is one that its like share.
 * @property {string} kind Its cause, in a few words.
 * @property {Class} class
 * @property {number} level
 * @property {string} text
 * @property {boolean} urgent
 * @property {boolean} acknowledged
 * @property {?number} age_ms
 * @property {?string} subject The page's id for whom or what it is about.
 * @property {?string} name
 * @property {?Place} place */
/** @typedef {{key: string, alarms: Alarm[]}} Group */

const LEAST_FOLDED = 3;

/** @param {Alarm} alarm @returns {string} */
export const ownId = (alarm) => alarm.own_id ?? alarm.id;

/** @param {Alarm} alarm @returns {boolean} */
export const isCall = (alarm) => alarm.class === "call_for_help";

/** Each group stands where its first alarm did. A call for help that waits has a row of its own, unless a crowd of
 * its like would push another kind of call out of sight. Such a crowd comes after the others, so that it can be unfolded.
 * @param {Alarm[]} alarms @returns {Group[]} */
export function fold(alarms) {
  /** @param {Alarm} alarm @returns {string} */
  const keyOf = (alarm) => `${alarm.class} ${alarm.acknowledged} ${alarm.kind}`;
  /** @type {Map<string, Alarm[]>} */
  const alike = new Map(alarms.map((alarm) => [keyOf(alarm), []]));
  for (const alarm of alarms) alike.get(keyOf(alarm))?.push(alarm);
  const kindsOfCall = [...alike].filter(([, [first]]) => isCall(first) && !first.acknowledged);
  const onlyKind = kindsOfCall.length === 1 ? kindsOfCall[0][0] : null;
  const groups = alarms.flatMap((alarm) => {
    const key = keyOf(alarm);
    const group = alike.get(key) ?? [];
    if (group.length < LEAST_FOLDED || key === onlyKind) return [{ key, alarms: [alarm] }];
    return alarm === group[0] ? [{ key, alarms: group }] : [];
  });
  /** @param {Group} group @returns {boolean} */
  const isLoneCall = ({ alarms: [first, second] }) => isCall(first) && !first.acknowledged && !second;
  return [...groups.filter(isLoneCall), ...groups.filter((group) => !isLoneCall(group))];
}

/** The same rows in the same order, with the alarms as they now are. New ones come last.
 * @param {Group[]} groups @param {Alarm[]} alarms @returns {Group[]} */
export function keepInPlace(groups, alarms) {
  const current = new Map(alarms.map((alarm) => [ownId(alarm), alarm]));
  const kept = groups.map(({ key, alarms: before }) => ({ key, alarms: before.flatMap((alarm) => current.get(ownId(alarm)) ?? []) }));
  const placed = new Set(groups.flatMap((group) => group.alarms.map(ownId)));
  return [...kept.filter((group) => group.alarms.length), ...fold(alarms.filter((alarm) => !placed.has(ownId(alarm))))];
}
