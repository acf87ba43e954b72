// What the archive holds, and whether it is as it was written.

import { call, isAdmin } from "./api.js";
import { html, replace } from "./dom.js";
import { formatDuration, formatNumber, text } from "./language.js";
import { button, card, facts, findingList, heading, long, note, small, time, toast, warningNote } from "./parts.js";

/** @typedef {import("./parts.js").Visit} Visit */

/** @param {Visit} visit */
async function archiveNow(visit) {
  let moved = 0;
  let deleted = 0;
  let run;
  do {
    run = await call("POST", "archive/run");
    moved += run.moved;
    deleted += run.deleted;
    toast(text("archiveRan", formatNumber(moved), formatNumber(deleted)));
  } while (run.more && location.hash.startsWith("#/archive"));
  await visit.reload();
}

/** @param {HTMLElement} result Leaving its page ends the work. */
async function verify(result) {
  const problems = [];
  const warnings = [];
  let packs = 0;
  try {
    for (let cursor = ""; cursor !== null && result.isConnected; ) {
      replace(result, small(text("archiveVerifying", formatNumber(packs))));
      const stretch = await call("GET", "archive/verification", { cursor });
      problems.push(...stretch.problems);
      warnings.push(...stretch.warnings);
      packs += stretch.packs;
      cursor = stretch.next;
    }
  } finally {
    replace(result);
  }
  const verdict =
    problems.length === 0
      ? note("good", text("archiveIntact", formatNumber(packs)))
      : note("bad", text("archiveBroken"), findingList(problems));
  replace(result, verdict, warningNote(warnings));
}

/**
 * @param {any} archive
 * @param {Visit} visit
 */
function storeCard(archive, visit) {
  const { settings } = archive;
  if (!settings) {
    return card("", html("p", { class: "faint" }, text("archiveNone")));
  }
  const result = html("div", { id: "verdict", role: "status" });
  return card(
    "",
    facts([
      [text("archivePlace"), long(html("code", {}, settings.url))],
      [text("archiveAfter"), formatDuration(settings.afterSeconds)],
      [text("archiveKeep"), settings.keepSeconds ? formatDuration(settings.keepSeconds) : text("archiveNever")],
      [text("archiveLock"), settings.lock],
      [text("archiveEncryption"), settings.encrypted && text("archiveEncrypted")],
      [text("messages"), formatNumber(archive.messages)],
      [text("archivePacks"), formatNumber(archive.packs)],
      [text("size"), text("bytes", formatNumber(archive.bytes))],
      [text("archiveToClean"), archive.packsToClean > 0 && formatNumber(archive.packsToClean)],
      [text("archiveLastRun"), time(archive.ranAt)],
      [text("archiveLastSample"), time(archive.sampledAt)],
    ]),
    html(
      "div",
      { class: "row" },
      isAdmin() && button(text("archiveRun"), () => archiveNow(visit), { id: "run" }),
      button(text("archiveVerify"), () => verify(result), { id: "verify" }),
    ),
    result,
  );
}

/** @param {Visit} visit */
export async function archivePage(visit) {
  const archive = await call("GET", "archive");
  return [
    heading(text("archive")),
    archive.problems.length > 0 && note("bad", text("needsAttention"), findingList(archive.problems)),
    storeCard(archive, visit),
    card(
      text("index"),
      facts([
        [text("indexWaiting"), formatNumber(archive.index.waiting)],
        [text("indexOlder"), `${archive.index.percent} %`],
      ]),
    ),
  ];
}
