// Finding messages, and doing something about many at once.

import { bulkCard } from "./actions.js";
import { ApiError, call, partnerNames, path, session, toSearch } from "./api.js";
import { indexWarning } from "./business-keys.js";
import { html, replace } from "./dom.js";
import { fromGermanTime, term, text } from "./language.js";
import { actOn, channelOf, mayAct, stateBadges } from "./message.js";
import {
  TIME_FIELD,
  button,
  card,
  choice,
  explain,
  field,
  form,
  heading,
  long,
  note,
  partnerLink,
  small,
  table,
  time,
} from "./parts.js";

/** @typedef {import("./parts.js").Visit} Visit */

const SEARCH_MS = 3000;
const STATES = ["queued", "held", "delivered", "failed", "cancelled", "received", "collected", "rejected"];

/**
 * @param {Visit} visit
 * @param {Map<string, string>} names
 */
function searchForm({ query, reload }, names) {
  /**
   * @param {string} name
   * @param {import("./dom.js").Attributes} attributes
   */
  const input = (name, attributes = {}) => html("input", { name, value: query[name], ...attributes });
  /** @param {Record<string, string>} values */
  const search = (values) => {
    history.pushState(null, "", `#/messages${toSearch(values)}`);
    return reload();
  };
  return form(
    search,
    { class: "filters", role: "search" },
    field(text("partner"), input("partner", { list: "partners", placeholder: text("partnerHint") })),
    field(text("businessKey"), input("key")),
    field(text("anyText"), input("q")),
    field(text("reference"), input("reference")),
    field(text("state"), choice("state", STATES, query.state)),
    field(text("direction"), choice("direction", ["in", "out"], query.direction)),
    field(
      text("answer"),
      choice("acknowledgement", ["accepted", "partial", "rejected", "overdue"], query.acknowledgement),
    ),
    field(text("type"), input("type")),
    field(text("ourMpId"), input("identity")),
    field(text("backend"), input("backend")),
    field(text("sourceName"), input("sourceName")),
    field(text("signer"), input("signer", { placeholder: "SHA-256" })),
    field(text("from"), input("since", TIME_FIELD)),
    field(text("until"), input("until", TIME_FIELD)),
    html(
      "div",
      { class: "row" },
      html("button", { class: "primary" }, text("search")),
      html("a", { href: "#/messages" }, text("reset")),
    ),
    html(
      "datalist",
      { id: "partners" },
      [...names].map(([mpId, name]) => html("option", { value: mpId }, name)),
    ),
  );
}

/**
 * The MP-IDs whose names have what was typed. Anything else may be what a stranger called itself.
 * @param {string} typed
 * @param {Map<string, string>} names
 */
function findPartners(typed, names) {
  const matches = [...names].filter(([, name]) => name.toLowerCase().includes(typed.toLowerCase()));
  return typed && !names.has(typed) && matches.length > 0 ? matches.map(([mpId]) => mpId) : [typed];
}

/**
 * Somebody has stopped a cancelled file on purpose, so it is sent again only from its own page.
 * @param {"retry" | "reprocess"} action
 * @param {any} message
 */
function mayActInBulk(action, message) {
  return message.state !== "cancelled" && mayAct(action, message);
}

/**
 * @param {any[]} messages
 * @param {Map<string, string>} names
 * @param {Visit} visit
 */
function results(messages, names, visit) {
  const boxes = new Map(
    messages.map((message) => [
      message,
      html("input", { type: "checkbox", "aria-label": text("select", message.filename ?? message.id) }),
    ]),
  );
  /** @param {"retry" | "reprocess"} action */
  const chosenFor = (action) =>
    messages.filter((message) => boxes.get(message)?.checked && mayActInBulk(action, message));
  const actions = /** @type {const} */ (["retry", "reprocess"]).map((action) => ({
    action,
    element: button(text(action), () => actOn(action, chosenFor(action), visit), {
      id: action,
      "data-for": action,
      disabled: true,
    }),
  }));
  const all = html("input", { type: "checkbox", "aria-label": text("selectAll") });
  /** @param {Event} event */
  const change = (event) => {
    for (const box of event.target === all ? boxes.values() : []) {
      box.checked = all.checked;
    }
    for (const { action, element } of actions) {
      const count = chosenFor(action).length;
      element.disabled = count === 0;
      element.textContent = count ? `${text(action)} (${count})` : text(action);
    }
  };
  const canAct = messages.some((message) => mayActInBulk("retry", message) || mayActInBulk("reprocess", message));
  /** @param {any} message */
  const partnerOf = (message) => (message.direction === "in" ? message.from : message.to);
  /** @type {Parameters<typeof table<any>>[1]} */
  const columns = [
    [all, (message) => boxes.get(message)],
    [
      text("time"),
      (message) => [
        time(message.createdAt),
        small([term(message.direction), channelOf(message)].filter(Boolean).join(" · ")),
      ],
    ],
    [text("partner"), (message) => partnerLink(partnerOf(message), names.get(partnerOf(message)))],
    [
      text("file"),
      (message) => [
        html(
          "a",
          { href: path`#/messages/${message.id}` },
          long(message.filename ?? (message.service ? term(message.service) : text("unnamed"))),
        ),
        small([message.type, message.reference].join(" ").trim()),
      ],
    ],
    [text("state"), (message) => [...stateBadges(message), small(message.problem && term(message.problem.code))]],
  ];
  return html(
    "div",
    { class: "stack", change },
    canAct &&
      html(
        "div",
        { class: "row" },
        actions.map(({ element }) => element),
      ),
    table(messages, columns.slice(canAct ? 0 : 1), text("nothingFound")),
  );
}

/** @param {Visit} visit */
export async function messagesPage(visit) {
  const names = await partnerNames();
  const { since, until, partner = "" } = visit.query;
  const otherPages = session.role !== "backend" && [
    html("a", { class: "button", href: "#/actions" }, text("actions")),
    html("a", { class: "button", href: "#/report" }, text("trafficReport")),
  ];
  const top = [heading(text("messages"), otherPages), card("", searchForm(visit, names))];
  const partners = findPartners(partner, names);
  if (partners.length > 1) {
    const links = partners.map((mpId) =>
      html(
        "li",
        {},
        html("a", { href: `#/messages${toSearch({ ...visit.query, partner: mpId })}` }, `${names.get(mpId)}, ${mpId}`),
      ),
    );
    return [...top, note("warn", text("whichPartner"), html("ul", {}, links))];
  }
  const badTime = [since, until].find((written) => written && !fromGermanTime(written));
  if (badTime) {
    return [...top, note("bad", text("badTime", badTime))];
  }
  const query = {
    ...visit.query,
    partner: partners[0],
    since: since && fromGermanTime(since),
    until: until && fromGermanTime(until),
  };
  const list = card("");
  /** @type {any[]} */
  const messages = [];
  /** @param {string} cursor */
  const load = async (cursor) => {
    const firstNew = messages.length;
    // One call looks through one stretch of the ledger, in which there may be nothing.
    const giveUp = Date.now() + SEARCH_MS;
    let next = cursor;
    do {
      const page = await call("GET", "messages", { ...query, cursor: next });
      messages.push(...page.items);
      next = page.next;
    } while (next && messages.length === firstNew && Date.now() < giveUp);
    const goOn = button(text(messages.length > firstNew ? "more" : "searchOlder"), () => load(next));
    replace(
      list,
      messages.length || !next ? results(messages, names, visit) : note("warn", text("nothingYet")),
      next && goOn,
    );
    list.querySelectorAll("tbody tr")[firstNew]?.querySelector("a")?.focus();
  };
  try {
    await load("");
  } catch (failure) {
    if (!(failure instanceof ApiError && failure.status === 400)) {
      throw failure;
    }
    // The form stays, so that the search can be put right.
    return [...top, note("bad", explain(failure))];
  }
  return [...top, visit.query.key && (await indexWarning()), list, bulkCard(query)];
}
