-- Who we are, who our partners are, and whose certificates we believe.

-- Times leave the database as numbers, so that no DateStyle or TimeZone of the server matters.
CREATE FUNCTION epoch_ms(moment timestamptz) RETURNS bigint LANGUAGE sql STABLE
    AS 'SELECT (extract(epoch FROM moment) * 1000)::bigint';

-- Raised by every change to the tables of this file. Gateways reload their snapshot when it has moved.
CREATE TABLE registry_version (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    version  bigint NOT NULL
);
INSERT INTO registry_version (version) VALUES (1);

-- Something sealed under the master key, so that a gateway with another key is stopped at start.
CREATE TABLE master_key_check (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    sealed   bytea NOT NULL
);

CREATE TABLE trust_anchors (
    sha256   text PRIMARY KEY,
    der      bytea NOT NULL,
    added_at timestamptz NOT NULL
);

CREATE TABLE parties (
    side       text NOT NULL CHECK (side IN ('identity', 'partner')),
    mp_id      text NOT NULL,
    document   jsonb NOT NULL,  -- as the admin API shows it
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (side, mp_id)
);

-- A removed certificate stays, without its key: old signatures cannot be checked without it.
CREATE TABLE certificates (
    side       text NOT NULL CHECK (side IN ('identity', 'partner')),
    mp_id      text NOT NULL,
    sha256     text NOT NULL,
    uses       text[] NOT NULL,
    der        bytea NOT NULL,
    chain      text NOT NULL,  -- PEM
    sealed_key bytea,          -- PKCS#8 under the master key; see crypto/secret_box.h
    added_at   timestamptz NOT NULL,
    removed_at timestamptz,
    PRIMARY KEY (side, mp_id, sha256)
);
