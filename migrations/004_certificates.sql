-- Revocation, roll-over and notices.

-- Part of the registry. One row for each CRL as certificates name it; see CrlSource in crypto/pki/revocations.h.
CREATE TABLE crls (
    id              text PRIMARY KEY,
    issuer          bytea NOT NULL,
    points          text NOT NULL,  -- one on each line
    for_authorities boolean NOT NULL,
    delta           boolean NOT NULL,
    checked_at      timestamptz NOT NULL,
    failing_since   timestamptz,
    failure         text NOT NULL DEFAULT '',
    shown_until     timestamptz,
    -- The last good one.
    sha256          text,
    this_update     timestamptz,
    number          text COLLATE "C",
    der             bytea
);
ALTER TABLE crls ALTER der SET STORAGE EXTERNAL;

-- A CA drops a certificate from its list once it has expired, but a file that it signed may be judged after that.
CREATE TABLE revoked_certificates (
    sha256     text PRIMARY KEY,
    revoked_at timestamptz NOT NULL,
    reason     integer NOT NULL
);

-- Keys that wait for their certificate.
CREATE TABLE certificate_requests (
    id         uuid PRIMARY KEY,
    identity   text NOT NULL,
    kind       text NOT NULL,
    address    text NOT NULL,
    created_at timestamptz NOT NULL,
    der        bytea NOT NULL,
    sealed_key bytea NOT NULL  -- PKCS#8 under the master key
);

-- Certificates that came inside a partner's messages. Nothing trusts them while they are only here.
CREATE TABLE certificate_offers (
    partner    text NOT NULL,
    sha256     text NOT NULL,
    use        text NOT NULL,
    pem        text NOT NULL,  -- with its chain
    message_id uuid NOT NULL,
    seen_at    timestamptz NOT NULL,
    dismissed  boolean NOT NULL DEFAULT false,
    PRIMARY KEY (partner, sha256, use)
);

-- The fields are explained in market/notice.h. Rows stay, as the record of who was told what.
CREATE TABLE notices (
    id          uuid PRIMARY KEY,
    position    bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    kind        text NOT NULL,
    state       text NOT NULL,
    topic       text NOT NULL,
    identity    text NOT NULL,
    partner     text NOT NULL,
    domains     text[] NOT NULL,
    subject     text NOT NULL,
    body        text NOT NULL,
    message_id  uuid,
    channel     text,
    address     text NOT NULL,
    certificate text NOT NULL,
    created_at  timestamptz NOT NULL,
    due_at      timestamptz NOT NULL,
    sent_at     timestamptz,
    closed_at   timestamptz,
    repeated_at timestamptz,  -- when the breach was last seen again
    told        text[] NOT NULL DEFAULT '{}',
    refused     text[] NOT NULL DEFAULT '{}',
    failures    integer NOT NULL DEFAULT 0,
    problem     text NOT NULL DEFAULT ''
);
CREATE UNIQUE INDEX notices_once ON notices (partner, kind, topic) WHERE closed_at IS NULL;
CREATE INDEX notices_by_partner ON notices (partner, position);
CREATE INDEX notices_due ON notices (due_at) WHERE state = 'queued';
CREATE INDEX notices_of_open_breaches ON notices (partner) WHERE closed_at IS NULL AND message_id IS NOT NULL;
CREATE INDEX notices_by_certificate ON notices (certificate) WHERE certificate <> '';

-- For rejected messages: whose fault it is, the state of the registry under which it was last looked at, and whether
-- it would pass then.
ALTER TABLE messages ADD blame text NOT NULL DEFAULT 'as-code-says';
ALTER TABLE messages ADD reviewed_under text;
ALTER TABLE messages ADD reprocessable boolean NOT NULL DEFAULT false;
-- Nobody is to be told of old ones now.
UPDATE messages SET reviewed_under = '' WHERE state = 'rejected';
CREATE INDEX messages_unreviewed ON messages (position) WHERE state = 'rejected' AND reviewed_under IS NULL;
