-- What e-mail, SFTP and REST need beyond AS2.

-- Who and what the transport said it was, so that a rejected message can be judged again.
ALTER TABLE messages ADD claim jsonb;
-- It went without signature or encryption, under RzÜ 4.2.2.
ALTER TABLE messages ADD emergency boolean NOT NULL DEFAULT false;
-- What a connector has noted for the next try, before a step whose answer may get lost.
ALTER TABLE messages ADD send_note text NOT NULL DEFAULT '';
-- The address of the route that it was last sealed for, and those from which it has come back as a bounce.
ALTER TABLE messages ADD sent_to text NOT NULL DEFAULT '';
ALTER TABLE messages ADD bounced text[] NOT NULL DEFAULT '{}';

-- Part of the registry. The owner is an identity for a client key, and empty for a host key of the gateway.
CREATE TABLE ssh_keys (
    public_key  text PRIMARY KEY,
    owner       text NOT NULL,
    sealed_key  bytea NOT NULL,  -- PEM under the master key
    added_at    timestamptz NOT NULL,
    active_from timestamptz NOT NULL
);

-- Part of the registry. Rows stay after their end, as the record of who was allowed what, and why.
CREATE TABLE emergencies (
    id                uuid PRIMARY KEY,
    partner           text NOT NULL,
    waives_signature  boolean NOT NULL,
    waives_encryption boolean NOT NULL,
    covers_sending    boolean NOT NULL,
    reason            text NOT NULL,
    starts_at         timestamptz NOT NULL,
    ends_at           timestamptz NOT NULL
);

-- The names of files that SFTP clients have finished lately. The files themselves are messages.
CREATE TABLE sftp_drops (
    account     text NOT NULL,
    name        text NOT NULL,
    former_name text NOT NULL,
    size        bigint NOT NULL,
    at          timestamptz NOT NULL,
    PRIMARY KEY (account, name)
);
CREATE INDEX sftp_drops_by_former_name ON sftp_drops (account, former_name);
CREATE INDEX sftp_drops_by_time ON sftp_drops (account, at);

-- Timed work that one gateway of many does.
CREATE TABLE duties (
    name        text PRIMARY KEY,
    lease       uuid,
    lease_until timestamptz
);
