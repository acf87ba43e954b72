-- Oldest program: 9
--
-- Searches by these need no longer look through the ledger. The expressions are those of db/message_search.cpp.

CREATE INDEX messages_by_identity ON messages ((CASE direction WHEN 'in' THEN receiver ELSE sender END), position);
CREATE INDEX messages_by_type ON messages (upper(type), position);
-- Sixteen digits tell certificates apart well enough, and take a third of the room.
CREATE INDEX messages_by_signer ON messages (left(signer, 16), position) WHERE signer <> '';
CREATE INDEX messages_of_default_backend ON messages (position) WHERE backend IS NULL;
