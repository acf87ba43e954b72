-- Events, chunks and receipts are written with their message, or selected from it; see db/message_write.h. A foreign
-- key would look the message up and lock it once more for each of those rows.

-- In the order in which a gateway that is still running takes its locks.
LOCK TABLE messages, chunks, receipts, events;
ALTER TABLE events DROP CONSTRAINT events_message_id_fkey;
ALTER TABLE chunks DROP CONSTRAINT chunks_message_id_fkey;
ALTER TABLE receipts DROP CONSTRAINT receipts_message_id_fkey;

-- The gateway deletes no message. If an administrator does, those rows go with it.
CREATE FUNCTION delete_rows_of_message() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM events WHERE message_id = OLD.id;
    DELETE FROM chunks WHERE message_id = OLD.id;
    DELETE FROM receipts WHERE message_id = OLD.id;
    RETURN NULL;
END $$;
CREATE TRIGGER rows_go_with_message AFTER DELETE ON messages FOR EACH ROW EXECUTE FUNCTION delete_rows_of_message();
