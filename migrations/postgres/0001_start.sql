-- Times are milliseconds since 1970. Columns named body hold JSON.

CREATE TABLE traces (
    name TEXT PRIMARY KEY,
    -- A hash of the traffic, in hexadecimal.
    content TEXT NOT NULL,
    body TEXT NOT NULL
);

-- Little-endian 64-bit floats: every size in bits, and for packets then every time in seconds.
CREATE TABLE trace_parts (
    trace TEXT NOT NULL REFERENCES traces (name) ON DELETE CASCADE,
    part BIGINT NOT NULL,
    data BYTEA NOT NULL,
    PRIMARY KEY (trace, part)
);

CREATE TABLE links (
    name TEXT PRIMARY KEY,
    -- A new random number whenever the link's risk may have risen.
    version BIGINT NOT NULL,
    body TEXT NOT NULL
);

CREATE TABLE reservations (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    expires BIGINT,
    body TEXT NOT NULL
);
CREATE INDEX reservations_by_expiry ON reservations (expires);

CREATE TABLE holdings (
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE,
    link TEXT NOT NULL REFERENCES links (name),
    trace TEXT NOT NULL REFERENCES traces (name),
    streams BIGINT NOT NULL,
    PRIMARY KEY (reservation, link, trace)
);
CREATE INDEX holdings_by_link ON holdings (link, trace, streams);
CREATE INDEX holdings_by_trace ON holdings (trace);

CREATE TABLE idempotency_keys (
    -- Hashes of the key and of the request that first used it.
    key_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    created BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created);

CREATE TABLE decisions (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    link TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX decisions_by_link ON decisions (link, id);

CREATE TABLE jobs (
    id TEXT PRIMARY KEY,
    route TEXT NOT NULL,
    status TEXT NOT NULL,
    -- In thousandths.
    progress BIGINT NOT NULL DEFAULT 0,
    -- Each claim raises it, so it also tells the present runner from earlier ones.
    claims BIGINT NOT NULL DEFAULT 0,
    created BIGINT NOT NULL,
    -- When a running job's lease ends, or an ended job is forgotten.
    expires BIGINT,
    outcome TEXT
);
CREATE INDEX jobs_by_status ON jobs (status, created);

-- Apart from its job, whose row is rewritten at every heartbeat.
CREATE TABLE job_requests (
    job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    data BYTEA NOT NULL
);
