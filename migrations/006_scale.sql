-- Indexes and storage for long queues and a large ledger.

-- The queue is read by lanes; see db/lanes.h.
DROP INDEX queue_in_order, queue_by_partner, queue_by_due_time;
-- A row that rests is in no lane until its due_at, so no claim has to pass over a dead partner's backlog.
ALTER TABLE queue ADD rests boolean NOT NULL DEFAULT true;
ALTER TABLE queue ALTER rests SET DEFAULT false;
CREATE INDEX queue_resting ON queue (due_at) WHERE rests;
CREATE INDEX queue_lanes ON queue (priority, partner, position) WHERE NOT rests;
CREATE INDEX queue_order_kept ON queue (priority, partner, position) WHERE keeps_order;
CREATE INDEX queue_lanes_in_use ON queue (priority, partner) WHERE lease IS NOT NULL;

-- Their rows come and go all day, and every claim passes over the dead ones.
ALTER TABLE queue SET (autovacuum_vacuum_scale_factor = 0.01);
ALTER TABLE handovers SET (autovacuum_vacuum_scale_factor = 0.01);

CREATE INDEX messages_by_sha256 ON messages USING hash (sha256) WHERE sha256 <> '';
CREATE INDEX messages_by_answer ON messages (ack_status, position) WHERE ack_status IS NOT NULL;
CREATE INDEX messages_gone_wrong ON messages (created_at) WHERE state IN ('failed', 'cancelled', 'rejected');
CREATE INDEX messages_failed ON messages (greatest(created_at, expires_at)) WHERE state = 'failed';

-- These lead to all that a partner has. To a planner whose statistics do not know the partner yet, that looks like one
-- row, and as good a way as any to a single file. With their own collation they serve only queries that name it.
DROP INDEX messages_by_partner, sftp_drops_by_time;
CREATE INDEX messages_by_partner ON messages (partner COLLATE "C", position);
CREATE INDEX messages_gone_wrong_by_partner ON messages (partner COLLATE "C", position)
    WHERE state IN ('failed', 'cancelled', 'rejected');
CREATE INDEX sftp_drops_by_time ON sftp_drops (account COLLATE "C", at);
-- For the same reason, no other begins with the account.
ALTER TABLE sftp_drops DROP CONSTRAINT sftp_drops_pkey, ADD PRIMARY KEY (name, account);
DROP INDEX sftp_drops_by_former_name;
CREATE INDEX sftp_drops_by_former_name ON sftp_drops (former_name, account);

-- What fits into a page stays in its row. Out of line it would cost a row and an index entry for every 2 kB.
ALTER TABLE chunks SET (toast_tuple_target = 8160);
ALTER TABLE receipts SET (toast_tuple_target = 8160);

-- Numbers the tries, so that a gateway that has lost its lease cannot touch the hidden file of its successor.
ALTER TABLE handovers ADD claims integer NOT NULL DEFAULT 0;
