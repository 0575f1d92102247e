CREATE TABLE gates (
    name TEXT PRIMARY KEY,
    -- A hash of its secret. Empty if it has none.
    secret_hash TEXT NOT NULL,
    body TEXT NOT NULL
);

-- The keys by which a media server's calls find a reservation. Each is a hash, so no viewer's text is stored.
CREATE TABLE viewers (
    key_hash TEXT PRIMARY KEY,
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE
);
CREATE INDEX viewers_by_reservation ON viewers (reservation);
