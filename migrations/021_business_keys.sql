-- Oldest program: 9
--
-- Two indexes that follow from the messages after their commit: their business keys, and parts of their names.

-- One row for each value in a message, whatever its letter case.
CREATE TABLE message_keys (
    digest   bigint NOT NULL,    -- of the value; see db/business_key_store.h
    position bigint NOT NULL,    -- the message's
    number   integer NOT NULL,   -- in the order of the file
    kinds    smallint NOT NULL,  -- a bit for each kind in market/business_keys.h
    value    text NOT NULL,
    PRIMARY KEY (digest, position)
);
CREATE INDEX message_keys_in_order ON message_keys (position, number);

-- See db/text_index.h.
CREATE TABLE text_segments (
    number   bigint PRIMARY KEY,
    earliest timestamptz,                    -- when its messages were made
    latest   timestamptz,
    late     bigint[] NOT NULL DEFAULT '{}',  -- the positions of those that the bits do not know as they are now
    bits     bytea NOT NULL
);
-- Not compressed, so that a search can read a few slices.
ALTER TABLE text_segments ALTER bits SET STORAGE EXTERNAL;

-- The messages that the two indexes have still to take in.
CREATE TABLE index_queue (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    position     bigint NOT NULL,
    message_id   uuid NOT NULL,
    payload_size bigint,  -- NULL where there are no keys to read
    has_new_text boolean NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0.01);

-- A file gets its digest with its header. Without one it may be any identity's, and its keys are not read.
CREATE FUNCTION queue_for_index() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO index_queue (position, message_id, payload_size, has_new_text)
    VALUES (NEW.position, NEW.id, CASE WHEN NEW.sha256 <> coalesce(OLD.sha256, '') THEN NEW.size END, true);
    RETURN NULL;
END $$;
CREATE TRIGGER messages_go_to_index AFTER INSERT ON messages FOR EACH ROW EXECUTE FUNCTION queue_for_index();
CREATE TRIGGER texts_go_to_index
    AFTER UPDATE OF filename, source_name, type, reference, sender, receiver, transport_id, sha256 ON messages FOR EACH ROW
    WHEN ((NEW.filename, NEW.source_name, NEW.type, NEW.reference, NEW.sender, NEW.receiver, NEW.transport_id, NEW.sha256)
          IS DISTINCT FROM
          (OLD.filename, OLD.source_name, OLD.type, OLD.reference, OLD.sender, OLD.receiver, OLD.transport_id, OLD.sha256))
    EXECUTE FUNCTION queue_for_index();

-- What was there before the triggers is taken in from the newest down.
CREATE TABLE index_extent (
    only_row      boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    older         bigint NOT NULL,  -- the last position from before the triggers
    older_left    bigint NOT NULL,  -- the positions up to this one have not been queued yet
    first_segment bigint NOT NULL,  -- the text index has the segments from this one up to, but not including, the end
    end_segment   bigint NOT NULL
);
INSERT INTO index_extent (older, older_left, first_segment, end_segment)
SELECT last, last, last / 16384, last / 16384 FROM (SELECT coalesce(max(position), 0) AS last FROM messages) AS ledger;
