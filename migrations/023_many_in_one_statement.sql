-- Oldest program: 9
--
-- Several messages are handed in, and claimed, by one statement. The two functions that these take over from stay, for
-- the programs of the schemas 10 to 22.

-- As lock_new_submission, but false where that would wait, since the other messages of the statement would wait too.
CREATE FUNCTION try_new_submission(key_lock integer, given_key text, file_lock integer, given_fingerprint text)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF pg_try_advisory_xact_lock(key_lock, hashtext(given_key)) IS FALSE
       OR NOT pg_try_advisory_xact_lock(file_lock, hashtext(given_fingerprint)) THEN
        RETURN false;
    END IF;
    RETURN NOT EXISTS (SELECT FROM idempotency_keys WHERE key = given_key)
       AND NOT EXISTS (SELECT FROM digests WHERE direction = 'out' AND fingerprint = given_fingerprint);
END $$;

-- Leases up to `most` messages, and looks ahead; see db/lanes.h. Where there is none to lease, it gives one row without
-- a message. The choice takes far longer to plan than to run. And a bitmap scan would visit the rows of all sends since
-- the last vacuum.
CREATE FUNCTION claim_next_sends(
    claim_lock integer, moment timestamptz, most integer, lease_time interval, room_in_lane integer,
    closed_to_retries integer,  -- a priority, or NULL
    last_served text[],         -- a partner for each priority
    ahead_in text[], room_ahead integer, own_leases uuid[])
RETURNS TABLE (message messages, new_lease uuid, failed_tries integer, is_ordered boolean,
               turn_of_lane bigint, more_is_due boolean, next_change timestamptz)
LANGUAGE plpgsql ROWS 1 SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off SET enable_sort = off AS $$
BEGIN
    -- A lease that a crash takes back is claimed anew, so it need not wait for the disk.
    -- One claim at a time among all gateways, or two could each see room for one more send to a partner.
    PERFORM set_config('synchronous_commit', 'off', true), pg_advisory_xact_lock(claim_lock, hashtext(''));

    UPDATE queue SET rests = false WHERE message_id = ANY (ARRAY(
        SELECT message_id FROM queue WHERE rests AND due_at <= moment FOR UPDATE SKIP LOCKED));

    RETURN QUERY
    WITH lanes AS (
        SELECT turn.priority, offered.message_ids, row_number() OVER () AS number
        -- The lanes that have something due, in their turn: for each priority those after the partner served last, and
        -- then those up to it. They are found only as far as needed, each by one step in the index.
        FROM (VALUES (0, last_served[1], NULL), (0, '', last_served[1]), (1, last_served[2], NULL),
                     (1, '', last_served[2]), (2, last_served[3], NULL), (2, '', last_served[3]))
             AS turn (priority, after, up_to),
        LATERAL (
            WITH RECURSIVE seen (partner) AS (
                SELECT turn.after
                UNION ALL
                SELECT (SELECT partner FROM queue WHERE priority = turn.priority AND partner > seen.partner
                        AND NOT rests ORDER BY partner LIMIT 1)
                FROM seen WHERE seen.partner IS NOT NULL AND (seen.partner < turn.up_to) IS NOT FALSE)
            SELECT partner FROM seen WHERE partner > turn.after AND (partner <= turn.up_to) IS NOT FALSE
              AND partner <> ALL (ARRAY(SELECT partner FROM partner_pauses))) AS lane,
        LATERAL (SELECT CASE WHEN turn.priority || lane.partner = ANY (ahead_in)
                                  AND bool_and(lease = ANY (own_leases)) IS NOT FALSE
                             THEN room_ahead ELSE room_in_lane END - count(*) AS room
                 FROM queue WHERE lease IS NOT NULL AND lease_until >= now()
                 AND priority = turn.priority AND partner = lane.partner) AS free,
        LATERAL (SELECT coalesce(
            -- A lane's oldest. Where the lane keeps its order, none may come after its very first.
            nullif(ARRAY(
                SELECT message_id FROM queue
                WHERE priority = turn.priority AND partner = lane.partner AND NOT rests AND expires_at > moment
                  AND (lease IS NULL OR lease_until < now())
                  AND (failures > 0 AND priority = closed_to_retries) IS NOT TRUE
                  AND position <= (SELECT coalesce(min(position), 9223372036854775807) FROM queue
                                   WHERE keeps_order AND priority = turn.priority AND partner = lane.partner)
                ORDER BY position LIMIT least(room, most) FOR UPDATE SKIP LOCKED), '{}'),
            -- Or else the very first of another identity, each found by one step in the index. A row without an
            -- identity may be anybody's, and then none can overtake.
            (WITH RECURSIVE firsts AS (
                 (SELECT from_identity, message_id FROM queue
                  WHERE keeps_order AND partner COLLATE "C" = lane.partner AND priority = turn.priority
                  ORDER BY from_identity, position LIMIT 1)
                 UNION ALL
                 SELECT following.* FROM firsts, LATERAL (
                     SELECT from_identity, message_id FROM queue
                     WHERE keeps_order AND partner COLLATE "C" = lane.partner AND priority = turn.priority
                       AND from_identity > firsts.from_identity
                     ORDER BY from_identity, position LIMIT 1) AS following
                 WHERE firsts.from_identity <> '')
             SELECT ARRAY[due.message_id] FROM firsts, LATERAL (
                 SELECT message_id FROM queue
                 WHERE message_id = firsts.message_id
                   AND (NOT rests AND expires_at > moment AND (lease IS NULL OR lease_until < now())) IS TRUE
                   AND (failures > 0 AND priority = closed_to_retries) IS NOT TRUE
                 FOR UPDATE SKIP LOCKED) AS due
             WHERE from_identity <> '' LIMIT 1)) AS message_ids WHERE room > 0 OFFSET 0) AS offered
        WHERE message_ids IS NOT NULL
        LIMIT most),
    -- Within a priority, each lane gets one before any gets a second.
    chosen AS (
        SELECT chosen_id, number FROM lanes, unnest(message_ids) WITH ORDINALITY AS offer (chosen_id, place)
        ORDER BY priority, place, number LIMIT most),
    claimed AS (
        UPDATE queue SET lease = gen_random_uuid(), lease_until = now() + lease_time
        WHERE message_id = ANY (ARRAY(SELECT chosen_id FROM chosen))
        RETURNING message_id, lease, failures, keeps_order)
    SELECT (SELECT messages FROM messages WHERE id = claimed.message_id), lease, failures, keeps_order,
           (SELECT number FROM chosen WHERE chosen_id = claimed.message_id),
           EXISTS (SELECT FROM queue WHERE NOT rests AND (lease IS NULL OR lease_until < now())
                   AND message_id <> ALL (ARRAY(SELECT chosen_id FROM chosen))),
           least((SELECT min(due_at) FROM queue WHERE rests AND due_at > moment),
                 (SELECT min(expires_at) FROM queue WHERE expires_at > moment))
    FROM (SELECT) AS always LEFT JOIN claimed ON true;
END $$;
