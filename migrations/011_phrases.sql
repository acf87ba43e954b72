-- Oldest program: 9
--
-- Explanations in the reader's language. Each stays in its column as English text, which is all that the last release
-- reads and writes. Beside it, a column that ends in _form holds the catalogue's keys and their parameters, or NULL if
-- the text is all there is. A form has a checksum of its text, and is ignored once the last release has replaced that.
-- See db/stored_phrases.h. Warnings and claims are JSON, and have their forms inside.

ALTER TABLE messages ADD proof_form text, ADD problem_detail_form text, ADD ack_detail_form text;
ALTER TABLE events ADD detail_form text;
ALTER TABLE crls ADD failure_form text;
-- One element for each of the changes, which is empty where that has no form.
ALTER TABLE audit_log ADD changes_form text[];

-- These cannot be columns of notices. The last release has prepared "SELECT * FROM notices", and PostgreSQL fails a
-- prepared statement whose result has gained a column.
CREATE TABLE notice_forms (
    notice_id    uuid PRIMARY KEY REFERENCES notices ON DELETE CASCADE,
    subject_form text,
    body_form    text,
    problem_form text
);
