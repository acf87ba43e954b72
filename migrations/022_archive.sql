-- Oldest program: 9
--
-- Where the bytes of archived messages are. Archiving writes nothing to `messages`: a new version of a row there would
-- need a new entry in each of its indexes.

CREATE TABLE archive_packs (
    number       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name         text COLLATE "C" NOT NULL UNIQUE,
    state        text NOT NULL,     -- see PackState in db/pack_store.h
    size         bigint NOT NULL,
    messages     integer NOT NULL,  -- how many it was written with
    newest       timestamptz NOT NULL,  -- from when `keep` counts
    locked_until timestamptz,
    begun_at     timestamptz,
    clean_at     timestamptz,       -- it holds bytes that are to go, and is then deleted or written anew
    replaces     bigint,            -- the pack whose messages it is written with, until it has taken them over
    is_missing   boolean NOT NULL DEFAULT false,  -- and its successor has not been looked for yet
    fault        text,
    fault_form   text
);
CREATE INDEX archive_packs_by_age ON archive_packs (newest) WHERE state = 'stored';
CREATE INDEX archive_packs_to_clean ON archive_packs (clean_at) WHERE clean_at IS NOT NULL;
CREATE INDEX archive_packs_at_fault ON archive_packs (number) WHERE fault IS NOT NULL;

CREATE TABLE archive_entries (
    message_id  uuid NOT NULL,
    pack        bigint NOT NULL,
    start       bigint NOT NULL,
    length      bigint NOT NULL,
    -- NULL for a former copy: the message has come back to the ledger, but erasing it must still find this one.
    archived_at timestamptz,
    sha256      bytea NOT NULL,
    PRIMARY KEY (message_id, pack)
);
CREATE INDEX archive_entries_by_pack ON archive_entries (pack);

CREATE TABLE archive_state (
    only_row      boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    marked_url    text,  -- where the file that marks the archive was last written
    ran_at        timestamptz,
    sampled_at    timestamptz,
    failing_since timestamptz,
    problem       text,
    problem_form  text
);
INSERT INTO archive_state DEFAULT VALUES;

-- IDs begin with their time, so this finds the oldest.
CREATE INDEX digests_by_message ON digests (message_id);

-- A row of just over half a page would leave the rest of it empty. In pieces of 2 kB a message takes a tenth less.
ALTER TABLE chunks RESET (toast_tuple_target);
ALTER TABLE receipts RESET (toast_tuple_target);
