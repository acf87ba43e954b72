// What the console says about the archive and the business keys, in German and in English.

export const ARCHIVE_TEXTS = {
  archive: ["Archiv", "Archive"],
  archiveNone: [
    "Dieses Gateway hat kein Archiv. Alle Dateien bleiben in der Datenbank, bis marktbote.toml unter [archive] eines nennt.",
    "This gateway has no archive. All files stay in the ledger until marktbote.toml names one under [archive].",
  ],
  archivePlace: ["Ort", "Place"],
  archiveAfter: ["Archiviert nach", "Archived after"],
  archiveKeep: ["Gelöscht nach", "Deleted after"],
  archiveNever: ["nie", "never"],
  archiveLock: ["Löschsperre (Object Lock)", "Object Lock"],
  archiveEncryption: ["Verschlüsselung", "Encryption"],
  archiveEncrypted: ["an ein Zertifikat", "to a certificate"],
  archivePacks: ["Pakete", "Packs"],
  archiveToClean: ["Pakete mit noch zu löschenden Daten", "Packs with bytes that are to go"],
  archiveLastRun: ["Letzter Lauf", "Last run"],
  archiveLastSample: ["Letzte Stichprobe", "Last sample"],
  archiveRun: ["Jetzt archivieren", "Archive now"],
  archiveRan: [
    "Archivierte Nachrichten: {0}. Nach Fristablauf gelöscht: {1}.",
    "Messages archived: {0}. Deleted at the end of their time: {1}.",
  ],
  archiveVerify: ["Archiv prüfen", "Verify the archive"],
  archiveVerifying: [
    "Das Archiv wird geprüft. Bisher gelesene Pakete: {0}",
    "Verifying the archive. Packs read so far: {0}",
  ],
  archiveIntact: ["Das Archiv ist unversehrt. Geprüfte Pakete: {0}", "The archive is intact. Packs checked: {0}"],
  archiveBroken: ["Das Archiv ist NICHT unversehrt.", "The archive is NOT intact."],
  archivedAt: ["Archiviert", "Archived"],

  index: ["Suchindex", "Search index"],
  indexWaiting: ["Wartende Nachrichten", "Messages that wait"],
  indexOlder: ["Nachrichten von vor dem Upgrade", "Messages from before the upgrade"],
  indexUnfinished: [
    "Erst {0} % der Nachrichten von vor dem Upgrade sind indiziert. Ältere können daher fehlen.",
    "Only {0} % of the messages from before the upgrade are indexed so far, so older ones may be missing.",
  ],

  businessKey: ["Lokation, Vorgang oder Beleg", "Location, transaction or document"],
  businessKeys: ["Suchbegriffe", "Business keys"],
  businessKeysHelp: [
    "Jeder führt zu allen Nachrichten, die ihn nennen.",
    "Each leads to all the messages that name it.",
  ],
  businessKeyKind: ["Art", "Kind"],
  businessKeyValue: ["Wert", "Value"],
  noBusinessKeys: ["Aus dieser Datei sind keine bekannt.", "None are known from this file."],
  answersToIt: ["Antworten darauf", "Answers to it"],
  allAnswers: ["Alle anzeigen", "Show all"],
  keyLocation: ["Lokation", "Location"],
  keyTransaction: ["Vorgang", "Transaction"],
  keyDocument: ["Dokument", "Document"],
  keyProcess: ["Prüfidentifikator", "Prüfidentifikator"],
  keyResource: ["Ressource", "Resource"],
  keyReference: ["Referenz", "Reference"],
};
