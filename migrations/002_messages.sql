-- Messages, their bytes and their history, and the work that is still to be done on them.

CREATE TABLE messages (
    id             uuid PRIMARY KEY,
    position       bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    direction      text NOT NULL CHECK (direction IN ('in', 'out')),
    state          text NOT NULL,
    sender         text NOT NULL,
    receiver       text NOT NULL,
    partner        text NOT NULL GENERATED ALWAYS AS (CASE direction WHEN 'in' THEN sender ELSE receiver END) STORED,
    domain         text,
    channel        text NOT NULL,
    transport_id   text NOT NULL,
    filename       text NOT NULL,
    size           bigint,
    sha256         text NOT NULL,
    type           text NOT NULL,
    reference      text NOT NULL,
    test           boolean NOT NULL,
    signer         text NOT NULL,
    proof          text NOT NULL,
    handover       text,
    created_at     timestamptz NOT NULL,
    received_at    timestamptz,
    expires_at     timestamptz,
    delivered_at   timestamptz,
    problem_code   text,
    problem_detail text,
    warnings       jsonb NOT NULL,
    sealed_with    text  -- what went into the stored container; when that changes, it is sealed anew
);
CREATE INDEX messages_by_state ON messages (state, position);
CREATE INDEX messages_by_partner ON messages (partner, position);
CREATE INDEX messages_by_filename ON messages (filename, partner);
CREATE INDEX messages_by_transport_id ON messages (transport_id, partner);

CREATE TABLE events (
    message_id uuid NOT NULL REFERENCES messages ON DELETE CASCADE,
    position   bigint GENERATED ALWAYS AS IDENTITY,
    at         timestamptz NOT NULL,
    kind       text NOT NULL,
    detail     text NOT NULL,
    PRIMARY KEY (message_id, position)
);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'events are append-only';
END $$;
CREATE TRIGGER events_stay BEFORE UPDATE ON events FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
-- An event may go only together with its message, which deletes it from within a trigger.
CREATE TRIGGER events_stay_with_message BEFORE DELETE ON events FOR EACH ROW WHEN (pg_trigger_depth() = 0)
    EXECUTE FUNCTION refuse_change();

-- The kinds are listed in db/content.h.
CREATE TABLE chunks (
    message_id uuid NOT NULL REFERENCES messages ON DELETE CASCADE,
    kind       text NOT NULL,
    number     integer NOT NULL,
    deflated   boolean NOT NULL,
    data       bytea NOT NULL,
    PRIMARY KEY (message_id, kind, number)
);
-- The gateway compresses what is worth it; the rest is ciphertext.
ALTER TABLE chunks ALTER data SET STORAGE EXTERNAL;

-- Receipts that we gave or got. A repeat that has the same transport ID and MIC is given the same one again.
CREATE TABLE receipts (
    message_id    uuid NOT NULL REFERENCES messages ON DELETE CASCADE,
    position      bigint GENERATED ALWAYS AS IDENTITY,
    transport_id  text NOT NULL,
    signed_sha256 text,  -- these two only for positive receipts of ours
    body_sha256   text,
    receipt       bytea NOT NULL,
    PRIMARY KEY (message_id, position)
);
ALTER TABLE receipts ALTER receipt SET STORAGE EXTERNAL;

-- How repeats are recognised. No foreign key, because a digest outlives its message.
CREATE TABLE digests (
    direction   text NOT NULL,
    fingerprint text NOT NULL,
    message_id  uuid NOT NULL,
    PRIMARY KEY (direction, fingerprint)
);

CREATE TABLE idempotency_keys (
    key         text PRIMARY KEY,
    fingerprint text NOT NULL,
    message_id  uuid NOT NULL REFERENCES messages ON DELETE CASCADE
);
CREATE INDEX idempotency_keys_by_message ON idempotency_keys (message_id);

-- One row for each message that is queued or held. Leases run on the database's clock, which all gateways share.
CREATE TABLE queue (
    message_id  uuid PRIMARY KEY REFERENCES messages,
    partner     text NOT NULL,
    priority    smallint NOT NULL,  -- the lowest goes first
    position    bigint NOT NULL,
    keeps_order boolean NOT NULL,
    held        boolean NOT NULL DEFAULT false,
    failures    integer NOT NULL DEFAULT 0,
    due_at      timestamptz NOT NULL,
    expires_at  timestamptz NOT NULL,
    lease       uuid,
    lease_until timestamptz
);
CREATE INDEX queue_in_order ON queue (priority, position);
CREATE INDEX queue_by_partner ON queue (partner, keeps_order, position);
CREATE INDEX queue_by_due_time ON queue (due_at);
CREATE INDEX queue_by_expiry ON queue (expires_at);
CREATE INDEX queue_leases ON queue (lease) WHERE lease IS NOT NULL;

-- One row for each file that the gateway still has to bring to the company.
CREATE TABLE handovers (
    message_id  uuid PRIMARY KEY REFERENCES messages,
    target      text NOT NULL CHECK (target IN ('folder', 'webhook', 'error-folder')),
    position    bigint NOT NULL,
    failures    integer NOT NULL DEFAULT 0,
    due_at      timestamptz NOT NULL,
    staged_in   text,  -- the folder in which the file lies ready under a hidden name, or has been renamed already
    lease       uuid,
    lease_until timestamptz
);
CREATE INDEX handovers_in_order ON handovers (target, position);
CREATE INDEX handovers_leases ON handovers (lease) WHERE lease IS NOT NULL;

-- What refused messages without a good signature have cost, by day.
CREATE TABLE stranger_usage (
    day           date NOT NULL,
    names_partner boolean NOT NULL,
    bytes         bigint NOT NULL,
    PRIMARY KEY (day, names_partner)
);
