// German or English, and times as Germany has them, since that is what the market's deadlines count in.

import { TERMS } from "./terms.js";
import { TEXTS } from "./texts.js";

const ZONE = "Europe/Berlin";

export function language() {
  return localStorage.getItem("language") ?? (navigator.language.startsWith("de") ? "de" : "en");
}

export function switchLanguage() {
  localStorage.setItem("language", language() === "de" ? "en" : "de");
}

/** @param {string[]} both */
function choose(both) {
  return both[language() === "de" ? 0 : 1];
}

function locale() {
  return choose(["de-DE", "en-GB"]);
}

/**
 * @param {keyof typeof TEXTS} key
 * @param {...(string | number)} values For {0}, {1} and so on.
 */
export function text(key, ...values) {
  return choose(TEXTS[key]).replace(/\{(\d)\}/g, (_all, index) => String(values[index]));
}

/** @param {string} word A fixed word of the API, such as a state. Without a translation, it stands for itself. */
export function term(word) {
  return Object.hasOwn(TERMS, word) ? choose(TERMS[word]) : word;
}

/** @param {string} channel Its name in the API. Most names are abbreviations, and need no translation. */
export function channelTitle(channel) {
  return Object.hasOwn(TERMS, channel) ? term(channel) : channel.toUpperCase();
}

/** @param {number} count */
export function formatNumber(count) {
  return count.toLocaleString(locale());
}

/** @param {number} seconds In the largest unit that gives a whole number. */
export function formatDuration(seconds) {
  const units = Object.entries({ year: 365.25 * 86_400, day: 86_400, hour: 3600, minute: 60 });
  const [unit, length] = units.find(([, each]) => seconds > 0 && seconds % each === 0) ?? ["second", 1];
  return (seconds / length).toLocaleString(locale(), { style: "unit", unit, unitDisplay: "long" });
}

/** @param {string} moment */
export function formatTime(moment) {
  return new Date(moment).toLocaleString(locale(), { timeZone: ZONE, dateStyle: "medium", timeStyle: "medium" });
}

/** @param {string} moment */
export function formatDay(moment) {
  return new Date(moment).toLocaleDateString(locale(), { timeZone: ZONE, dateStyle: "medium" });
}

/** @param {string} moment */
export function formatHour(moment) {
  return new Date(moment).toLocaleTimeString(locale(), { timeZone: ZONE, timeStyle: "short" });
}

/**
 * @param {string | number} moment
 * @returns {string} As a time field has it: "2027-01-15T12:00", in Germany.
 */
export function toGermanTime(moment) {
  return new Date(moment).toLocaleString("sv-SE", { timeZone: ZONE }).replace(" ", "T").slice(0, 16);
}

/**
 * @param {string} wallClock Such as "2027-01-15T12:00", in Germany. A day alone means its start.
 * @returns {string | undefined} Nothing if that is no time.
 */
export function fromGermanTime(wallClock) {
  const parts = /^([1-9]\d{3}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d)?)?$/.exec(wallClock);
  const asUtc = parts ? Date.parse(`${parts[1]}${parts[2] ?? "T00:00"}Z`) : NaN;
  /** @param {number} moment Swedish is the locale that writes a time as ISO 8601 does. */
  const offsetAt = (moment) =>
    Date.parse(`${new Date(moment).toLocaleString("sv-SE", { timeZone: ZONE }).replace(" ", "T")}Z`) - moment;
  const moment = asUtc - offsetAt(asUtc - offsetAt(asUtc));
  return Number.isNaN(moment) ? undefined : new Date(moment).toISOString();
}
