-- For timed work that has no rows of its own to say when it was last done.
ALTER TABLE duties ADD due_at timestamptz;
