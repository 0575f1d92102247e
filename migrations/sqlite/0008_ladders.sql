CREATE TABLE ladders (
    name TEXT PRIMARY KEY,
    body TEXT NOT NULL
);

-- Random keys that all replicas share. One signs viewers' sessions.
CREATE TABLE secrets (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The stalls that players reported.
ALTER TABLE link_history ADD COLUMN stalls BIGINT NOT NULL DEFAULT 0;
