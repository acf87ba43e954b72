-- Acknowledgements, evidence, retention, tokens and the audit log.

-- The version of an XML document, which its answer names together with its reference.
ALTER TABLE messages ADD version text NOT NULL DEFAULT '';
-- The market's rules demand an answer to this file of ours, even if all is well.
ALTER TABLE messages ADD awaits_answer boolean NOT NULL DEFAULT false;
-- What the partner's system has made of it; see Acknowledgement in market/answer.h.
ALTER TABLE messages ADD ack_status text;
ALTER TABLE messages ADD ack_kind text;
ALTER TABLE messages ADD ack_detail text;
ALTER TABLE messages ADD ack_message uuid;
ALTER TABLE messages ADD ack_at timestamptz;
CREATE INDEX messages_by_reference ON messages (reference, partner);
CREATE INDEX messages_unanswered ON messages (domain, delivered_at)
    WHERE awaits_answer AND ack_status IS NULL AND state = 'delivered';
CREATE INDEX messages_in_doubt ON messages (ack_at) WHERE ack_status <> 'accepted';

-- When retention removed its bytes. The row and its events stay.
ALTER TABLE messages ADD purged_at timestamptz;
CREATE INDEX messages_by_time ON messages (created_at);
CREATE INDEX messages_to_purge ON messages (created_at)
    WHERE purged_at IS NULL AND state IN ('delivered', 'collected', 'rejected');

-- Evidence needs the CAs and the CRLs of a message's day, when the registry has long since moved on.
CREATE TABLE known_authorities (
    sha256 text PRIMARY KEY,
    der    bytea NOT NULL
);
INSERT INTO known_authorities SELECT sha256, der FROM trust_anchors;

CREATE TABLE crl_editions (
    source     text NOT NULL,  -- the ID in crls
    fetched_at timestamptz NOT NULL,
    der        bytea NOT NULL
);
ALTER TABLE crl_editions ALTER der SET STORAGE EXTERNAL;
CREATE INDEX crl_editions_in_order ON crl_editions (source, fetched_at);
INSERT INTO crl_editions SELECT id, checked_at, der FROM crls WHERE der IS NOT NULL;

-- A TLS certificate is seen in a handshake, which has no message.
ALTER TABLE certificate_offers ALTER message_id DROP NOT NULL;

-- Part of the registry. A revoked one stays, so that its name in the audit log is never somebody else's.
CREATE TABLE tokens (
    name       text PRIMARY KEY,
    sha256     text NOT NULL UNIQUE,  -- of a secret of 256 random bits, which needs no slow hash
    role       text NOT NULL,
    identities text[] NOT NULL,
    created_at timestamptz NOT NULL,
    revoked_at timestamptz
);

-- A row is written before its call is carried out, and gets its outcome afterwards.
CREATE TABLE audit_log (
    position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at       timestamptz NOT NULL,
    actor    text NOT NULL,
    address  text NOT NULL,
    method   text NOT NULL,
    path     text NOT NULL,
    status   integer,
    changes  text[] NOT NULL DEFAULT '{}'
);
CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit log is append-only';
END $$;
CREATE TRIGGER audit_entries_stay BEFORE DELETE ON audit_log FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();
CREATE TRIGGER audit_outcomes_stay BEFORE UPDATE ON audit_log FOR EACH ROW WHEN (OLD.status IS NOT NULL)
    EXECUTE FUNCTION refuse_audit_change();
