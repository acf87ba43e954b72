-- Fills an empty ledger with :count messages with their events, digests and keys, the last of them at :until.
--
-- There is a message every :step seconds. :partners is MP-IDs without a separator, which is quicker to index than an
-- array. Of 5,000, the first has 140 times the traffic of the last. Names, IDs and digests have the lengths and the
-- order of real ones. The messages have no bytes.

SET synchronous_commit = off;
SET work_mem = '256MB';
-- Without the checks of foreign keys.
SET session_replication_role = replica;

INSERT INTO messages (id, direction, state, sender, receiver, domain, channel, transport_id, filename, size, sha256, type,
                      reference, test, signer, proof, handover, backend, created_at, received_at, expires_at, delivered_at,
                      problem_code, problem_detail, warnings, reviewed_under, ack_status, ack_kind, ack_detail, ack_at)
SELECT id::uuid,
       CASE WHEN inbound THEN 'in' ELSE 'out' END,
       CASE WHEN inbound AND went_wrong THEN 'rejected' WHEN inbound THEN 'collected'
            WHEN went_wrong THEN 'failed' ELSE 'delivered' END,
       sender, receiver, domain, channel,
       '<' || id || '@mako.example.org>',
       CASE WHEN domain = 'market' THEN concat_ws('_', type, 'TL', sender, receiver, day, reference) || '.txt'
            ELSE concat_ws('_', day, type, sender, receiver, reference) || '.xml' END,
       10000, digest, type, reference, false, encode(sha256(partner::bytea), 'hex'),
       CASE WHEN inbound OR went_wrong THEN '' ELSE 'MDN with the MIC ' || left(digest, 44) || ', sha-256' END,
       'api', CASE type WHEN 'MSCONS' THEN 'edm' WHEN 'INVOIC' THEN 'billing' END, at,
       CASE WHEN inbound THEN at END,
       CASE WHEN NOT inbound THEN at + interval '3 days' END,
       CASE WHEN NOT inbound AND NOT went_wrong THEN at END,
       CASE WHEN went_wrong AND inbound THEN 'bad-signature' WHEN went_wrong THEN 'refused' END,
       CASE WHEN went_wrong THEN 'made up' END,
       '[]',
       CASE WHEN inbound AND went_wrong THEN '' END,
       CASE WHEN answered AND fate < 0.003 THEN 'rejected' WHEN answered THEN 'accepted' END,
       CASE WHEN answered THEN 'CONTRL' END,
       CASE WHEN answered THEN '' END,
       CASE WHEN answered THEN at END
FROM (
    SELECT *,
           lpad(to_hex(milliseconds >> 16), 8, '0') || '-' || lpad(to_hex(milliseconds & 65535), 4, '0') || '-7'
               || substr(digest, 1, 3) || '-8' || substr(digest, 4, 3) || '-' || substr(digest, 7, 12) AS id,
           to_timestamp(milliseconds / 1000.0::float8) AS at,
           to_char(to_timestamp(milliseconds / 1000), 'YYYYMMDD') AS day,
           CASE WHEN inbound THEN partner ELSE :'us' END AS sender,
           CASE WHEN inbound THEN :'us' ELSE partner END AS receiver,
           CASE WHEN kind < 0.9 THEN 'market' WHEN kind < 0.94 THEN 'schedule' ELSE 'redispatch' END AS domain,
           CASE WHEN kind < 0.7 THEN 'as2' WHEN kind < 0.94 THEN 'email' WHEN kind < 0.98 THEN 'sftp' ELSE 'rest' END AS channel,
           CASE WHEN kind < 0.5 THEN 'MSCONS' WHEN kind < 0.7 THEN 'UTILMD' WHEN kind < 0.9 THEN 'INVOIC'
                WHEN kind < 0.94 THEN 'A01' ELSE 'A96' END AS type,
           upper(substr(digest, 30, 14) COLLATE "C") AS reference,
           fate < 0.002 AS went_wrong,
           NOT inbound AND fate >= 0.002 AND kind < 0.9 AS answered
    FROM (
        SELECT ((:until - (:count - number) * :step::float8) * 1000)::bigint AS milliseconds,
               encode(sha256(int8send(number)), 'hex') AS digest,
               encode(substr(:'partners'::bytea, 1 + 13 * floor(random() ^ 2 * :partner_count)::int, 13), 'escape')
                   AS partner,
               random() < 0.5 AS inbound, random() AS kind, random() AS fate
        FROM generate_series(1::bigint, :count) AS number
        OFFSET 0
    ) AS drawn
    OFFSET 0
) AS derived;

INSERT INTO events (message_id, at, kind, detail)
SELECT id, created_at, kind, 'made up'
FROM messages, unnest(ARRAY[CASE direction WHEN 'in' THEN 'received' ELSE 'queued' END, state]) AS kind;

INSERT INTO digests (direction, fingerprint, message_id)
SELECT direction, reverse(sha256), id FROM messages WHERE state <> 'rejected';

-- Eight for each: its document, one of twenty processes, and three transactions about a location. A location is in
-- thirty messages, however large the ledger.
INSERT INTO message_keys (digest, position, number, kinds, value)
SELECT ('x' || encode(substr(sha256(value::bytea), 1, 8), 'hex'))::bit(64)::bigint, position, number, kinds, value
FROM (
    SELECT position, number, CASE WHEN number = 1 THEN 4 WHEN number = 2 THEN 8 WHEN number < 6 THEN 2 ELSE 1 END AS kinds,
           CASE WHEN number = 2 THEN (13001 + position % 20)::text
                WHEN number < 6 THEN substr(sha256, number, 24)
                ELSE (50000000000 + (3 * position + number) % (:count / 10))::text END AS value
    FROM messages, generate_series(1, 8) AS number
    OFFSET 0
) AS keys;
