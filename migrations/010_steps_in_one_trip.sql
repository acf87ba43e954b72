-- Oldest program: 9
--
-- A statement sees the ledger as it was when the statement began, and so not what it has waited for at a lock. Each
-- statement in a function looks anew. So these take a lock and act under it, in one trip to the server.
-- They are given their locks as the two halves of an advisory lock's key; see db/locks.h.

-- For each step, the oldest schema whose program can still work on the ledger. NULL stands for the step's own.
ALTER TABLE schema_migrations ADD oldest_program integer;

-- Whether neither this Idempotency-Key, which may be NULL, nor this file has been handed in before.
CREATE FUNCTION lock_new_submission(key_lock integer, given_key text, file_lock integer, given_fingerprint text)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(key_lock, hashtext(given_key)),
            pg_advisory_xact_lock(file_lock, hashtext(given_fingerprint));
    RETURN NOT EXISTS (SELECT FROM idempotency_keys WHERE key = given_key)
       AND NOT EXISTS (SELECT FROM digests WHERE direction = 'out' AND fingerprint = given_fingerprint);
END $$;

-- Leases the next message to send, if there is one, and looks ahead; see db/lanes.h. Always one row.
-- The choice takes far longer to plan than to run. And a bitmap scan would visit the rows of all sends since the last
-- vacuum.
CREATE FUNCTION claim_next_send(
    claim_lock integer, moment timestamptz, new_lease uuid, lease_time interval, room_in_lane integer,
    closed_to_retries integer,  -- a priority, or NULL
    last_served text[])         -- a partner for each priority
RETURNS TABLE (message messages, failed_tries integer, more_is_due boolean, may_have_room boolean,
               next_change timestamptz)
LANGUAGE plpgsql ROWS 1 SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off SET enable_sort = off AS $$
BEGIN
    -- A lease that a crash takes back is claimed anew, so it need not wait for the disk.
    -- One claim at a time among all gateways, or two could each see room for one more send to a partner.
    PERFORM set_config('synchronous_commit', 'off', true), pg_advisory_xact_lock(claim_lock, hashtext(''));

    UPDATE queue SET rests = false WHERE message_id = ANY (ARRAY(
        SELECT message_id FROM queue WHERE rests AND due_at <= moment FOR UPDATE SKIP LOCKED));

    RETURN QUERY
    WITH claimed AS (
        UPDATE queue SET lease = new_lease, lease_until = now() + lease_time
        WHERE message_id = (
            SELECT message_id
            -- The lanes that have something due, in their turn: for each priority those after the partner served last,
            -- and then those up to it. They are found only as far as needed, each by one step in the index.
            FROM (VALUES (0, last_served[1]), (0, ''), (1, last_served[2]), (1, ''), (2, last_served[3]), (2, ''))
                 AS turn (priority, after),
            LATERAL (
                WITH RECURSIVE seen (partner) AS (
                    SELECT turn.after
                    UNION ALL
                    SELECT (SELECT partner FROM queue WHERE priority = turn.priority AND partner > seen.partner
                            AND NOT rests ORDER BY partner LIMIT 1)
                    FROM seen WHERE seen.partner IS NOT NULL)
                SELECT partner FROM seen WHERE partner > turn.after) AS lane,
            -- A lane's oldest, if there is room. A lane of schedules has nothing to give but its very first.
            LATERAL (
                SELECT message_id FROM queue
                WHERE priority = turn.priority AND partner = lane.partner AND NOT rests AND expires_at > moment
                  AND (lease IS NULL OR lease_until < now())
                  AND (failures > 0 AND priority = closed_to_retries) IS NOT TRUE
                  AND position <= (SELECT coalesce(min(position), 9223372036854775807) FROM queue
                                   WHERE keeps_order AND priority = turn.priority AND partner = lane.partner)
                  AND (SELECT count(*) FROM queue WHERE lease IS NOT NULL AND lease_until >= now()
                       AND priority = turn.priority AND partner = lane.partner) < room_in_lane
                ORDER BY position LIMIT 1 FOR UPDATE SKIP LOCKED) AS oldest
            LIMIT 1)
        RETURNING message_id, failures, priority)
    SELECT messages, failures,
           EXISTS (SELECT FROM queue WHERE NOT rests AND (lease IS NULL OR lease_until < now())
                   AND message_id IS DISTINCT FROM claimed.message_id),
           (SELECT count(*) + 1 FROM queue WHERE lease IS NOT NULL AND lease_until >= now()
            AND priority = claimed.priority AND partner = receiver) < room_in_lane
           OR EXISTS (SELECT FROM queue WHERE (priority, partner) > (claimed.priority, receiver) AND NOT rests)
           OR EXISTS (SELECT FROM queue WHERE (priority, partner) < (claimed.priority, receiver) AND NOT rests),
           least((SELECT min(due_at) FROM queue WHERE rests AND due_at > moment),
                 (SELECT min(expires_at) FROM queue WHERE expires_at > moment))
    FROM (SELECT) AS always LEFT JOIN claimed ON true LEFT JOIN messages ON id = message_id;
END $$;
