-- Synthetic data, as release 0.1 stores it in SQLite.
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'start','2026-12-18 19:27:20',1,X'4222840B073AE09828F40D284C65A8DA8BB57FD6FF5079EA296928E7F1E917998355A3AE707F6A3DAC9FDE20E4593E69',1633938);
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    link TEXT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "decisions" VALUES(1,'uplink','{"id":0,"time":1797622041.558,"link":"uplink","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"overflow","alignment":"slotted","method":"mixture","samples":0,"seed":7121672629620773,"diagnostics":{"load":0.28125,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true},"warnings":[]},"reservation":"01a28a9f8bd624bd7812467b0eca5b37","sources":[{"trace":"frames","count":3}],"replay":{"sources":[{"trace":"frames","count":3}],"capacity":1000.0,"metric":"overflow","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":7121672629620773,"buffer":"0.05 s"}}');
CREATE TABLE holdings (
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE,
    link TEXT NOT NULL REFERENCES links (name),
    trace TEXT NOT NULL REFERENCES traces (name),
    streams BIGINT NOT NULL,
    PRIMARY KEY (reservation, link, trace)
);
INSERT INTO "holdings" VALUES('01a28a9f8bd624bd7812467b0eca5b37','uplink','frames',3);
CREATE TABLE idempotency_keys (
    -- Hashes of the key and of the request that first used it.
    key_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    created BIGINT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "idempotency_keys" VALUES('95d6b7920c5acf9a9b3032984a47488c','efb3cbbe83a4906b79b783806abff568',1797622041558,'{"id":"01a28a9f8bd624bd7812467b0eca5b37","decision":"admit","link":"uplink","evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"overflow","alignment":"slotted","method":"mixture","samples":0,"seed":7121672629620773,"diagnostics":{"load":0.28125,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true},"warnings":[]},"verdicts":[{"link":"uplink","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"overflow","alignment":"slotted","method":"mixture","samples":0,"seed":7121672629620773,"diagnostics":{"load":0.28125,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true},"warnings":[]}}],"expires_at":null}');
CREATE TABLE job_requests (
    job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    data BLOB NOT NULL
);
INSERT INTO "job_requests" VALUES('01a28a9f8be16a2d00055b7c5ed15c67',X'7B22736F7572636573223A5B7B227472616365223A226672616D6573227D5D2C226361706163697479223A3130302C22627566666572223A317D');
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
INSERT INTO "jobs" VALUES('01a28a9f8be16a2d00055b7c5ed15c67','/estimate','succeeded',1000,1,1797622041569,2797622041571,'{"estimate":0.5,"interval":{"low":0.5,"high":0.5,"confidence":0.95},"upper_bound":0.5,"lower_bound":0.5,"stopped":"exact","metric":"overflow","alignment":"slotted","method":"direct","samples":0,"seed":2369336721011036,"diagnostics":{"load":0.9375,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true},"warnings":[],"elapsed":0.000321843}');
CREATE TABLE links (
    name TEXT PRIMARY KEY,
    -- A new random number whenever the link's risk may have risen.
    version BIGINT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "links" VALUES('uplink',5844228553112334483,'{"capacity":1000.0,"buffer":"0.05 s","target":1e-6,"metric":"overflow","mode":"enforce"}');
CREATE TABLE reservations (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    expires BIGINT,
    body TEXT NOT NULL
);
INSERT INTO "reservations" VALUES('01a28a9f8bd624bd7812467b0eca5b37',1797622041558,NULL,'{"links":["uplink"],"sources":[{"trace":"frames","count":3}],"ttl":null}');
CREATE TABLE trace_parts (
    trace TEXT NOT NULL REFERENCES traces (name) ON DELETE CASCADE,
    part BIGINT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (trace, part)
);
INSERT INTO "trace_parts" VALUES('frames',0,X'0000000000002240000000000000F03F000000000000F03F0000000000001040');
INSERT INTO "trace_parts" VALUES('packets',0,X'0000000000008940000000000070C7400000000000008040');
INSERT INTO "trace_parts" VALUES('packets',1,X'0000000000000000000000000000D03F000000000000F83F');
CREATE TABLE traces (
    name TEXT PRIMARY KEY,
    -- A hash of the traffic, in hexadecimal.
    content TEXT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "traces" VALUES('frames','a92c781c5dacaee756ca5dbcf4cf7cd8','{"name":"frames","kind":"frames","length":4,"slot":0.04,"default_slot":0.04,"duration":0.16,"total_bits":15,"mean_rate":93.75,"peak_rate":225.0,"synthetic":false,"read_as":{"format":"table","layout":"one_a_line","encoding":"utf-8","delimiter":"none","decimal":"point","first_line":1,"column":1,"unit":"bit","unit_from":"request","slot_from":"request"},"warnings":[]}');
INSERT INTO "traces" VALUES('packets','5b76201974dd82f6a5c71ed9dbd398b0','{"name":"packets","kind":"packets","length":3,"slot":null,"default_slot":0.01,"duration":1.5,"total_bits":13312,"mean_rate":8874.666666666666,"peak_rate":1200000.0,"synthetic":false,"read_as":{"format":"table","layout":"time_and_size","encoding":"utf-8","delimiter":"space","decimal":"point","first_line":1,"column":2,"unit":"byte","unit_from":"request","time_column":1,"time_unit":"s","times":"stamps"},"warnings":[]}');
CREATE INDEX reservations_by_expiry ON reservations (expires);
CREATE INDEX holdings_by_link ON holdings (link, trace, streams);
CREATE INDEX holdings_by_trace ON holdings (trace);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created);
CREATE INDEX decisions_by_link ON decisions (link, id);
CREATE INDEX jobs_by_status ON jobs (status, created);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('decisions',1);
COMMIT;
