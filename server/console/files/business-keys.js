// What a message is about, and the other messages to which that leads.

import { call, path, session, toSearch } from "./api.js";
import { html, replace } from "./dom.js";
import { text } from "./language.js";
import { button, card, long, note, small, table, time } from "./parts.js";

/** @typedef {{kind: keyof typeof KIND_TITLES, value: string}} BusinessKey */

const KIND_TITLES = /** @type {const} */ ({
  location: "keyLocation",
  transaction: "keyTransaction",
  document: "keyDocument",
  process: "keyProcess",
  resource: "keyResource",
  reference: "keyReference",
});
const FIRST_KEYS = 20;
const FURTHER_KEYS = 200;
const MOST_ANSWERS = 10;

/** @param {any} message */
export async function keysCard(message) {
  if (!message.sha256 || message.purgedAt) {
    return "";
  }
  const list = html("div", { id: "keys" });
  /** @type {BusinessKey[]} */
  const keys = [];
  /** @type {Parameters<typeof table<BusinessKey>>[1]} */
  const columns = [
    [text("businessKeyKind"), (key) => text(KIND_TITLES[key.kind])],
    [
      text("businessKeyValue"),
      (key) => html("a", { href: `#/messages${toSearch({ key: key.value })}` }, long(key.value)),
    ],
  ];
  /** @param {string} cursor */
  const load = async (cursor) => {
    const page = await call("GET", path`messages/${message.id}/keys`, {
      cursor,
      limit: cursor ? FURTHER_KEYS : FIRST_KEYS,
    });
    keys.push(...page.items);
    replace(
      list,
      table(keys, columns, text("noBusinessKeys")),
      keys.length > 0 && small(text("businessKeysHelp")),
      page.next && button(text("more"), () => load(page.next)),
    );
  };
  await load("");
  return card(text("businessKeys"), list);
}

/**
 * The files that went the other way afterwards, and name this one's reference: a CONTRL, an APERAK or an acknowledgement.
 * @param {any} message
 */
export async function answersCard(message) {
  if (!message.reference) {
    return "";
  }
  const isInbound = message.direction === "in";
  const query = {
    key: message.reference,
    partner: isInbound ? message.from : message.to,
    identity: isInbound ? message.to : message.from,
    direction: isInbound ? "out" : "in",
  };
  const page = await call("GET", "messages", { ...query, since: message.createdAt, limit: MOST_ANSWERS });
  /** @type {Parameters<typeof table<any>>[1]} */
  const columns = [
    [text("time"), (answer) => time(answer.createdAt)],
    [
      text("type"),
      (answer) => html("a", { href: path`#/messages/${answer.id}` }, long(answer.type ?? text("unnamed"))),
    ],
  ];
  const rest = page.next && html("a", { href: `#/messages${toSearch(query)}` }, text("allAnswers"));
  return (
    page.items.length > 0 && card(text("answersToIt"), html("div", { id: "answers" }, table(page.items, columns), rest))
  );
}

/** For a search by key, which must not pass for complete while older messages are still being read. */
export async function indexWarning() {
  const percent = session.role === "backend" ? 100 : (await call("GET", "status")).indexedPercent;
  return percent < 100 && note("warn", text("indexUnfinished", percent));
}
