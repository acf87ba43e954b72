-- For an AS4 message that is no file; see ServiceCall in market/terms.h.
ALTER TABLE messages ADD service text;
CREATE INDEX messages_calls ON messages (service, receiver) WHERE service IS NOT NULL;
