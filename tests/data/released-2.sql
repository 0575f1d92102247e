-- Synthetic data, as storage format 2 holds it in SQLite. The job is kept for longer than a day.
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
INSERT INTO "_sqlx_migrations" VALUES(1,'start','2026-12-20 02:57:16',1,X'4222840B073AE09828F40D284C65A8DA8BB57FD6FF5079EA296928E7F1E917998355A3AE707F6A3DAC9FDE20E4593E69',4552477);
INSERT INTO "_sqlx_migrations" VALUES(2,'loads','2026-12-20 02:57:16',1,X'558CAAC32E944310FA2B687EA0AAA840270EFCA2FF63DBACA40788A59C6E834F034A90B7426E2979930F2917FA4CE752',7178010);
INSERT INTO "_sqlx_migrations" VALUES(3,'sending','2026-12-20 02:57:16',1,X'1A3A32062AFD5EAF365707919141DCABD494EDD42B1555B8D643C283F96B654F8BBD6B1EC8037551AD3E4581ED51B8B2',1799534);
INSERT INTO "_sqlx_migrations" VALUES(4,'labels','2026-12-20 02:57:16',1,X'3F2EFF4987287F2EA5539F64C972CA905280C695259ADA228DF8DD9DEB6DA9E077EDDE25D19B84FE955DF36D9F340220',1636388);
INSERT INTO "_sqlx_migrations" VALUES(5,'history','2026-12-20 02:57:16',1,X'A2A44EBEFC008D8E76ED1547113C08F41D1836B27B82EC587C234CCF26C22CC9016FC700C3E3C7523326C26743C646FA',5787041);
INSERT INTO "_sqlx_migrations" VALUES(6,'gates','2026-12-20 02:57:16',1,X'6130338E044525E36D61AE3C234FF0A953E4895CE90A2DF4B8618208FBA208C072E473F123A209B6CEB5D8902C041C86',1201423);
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    link TEXT NOT NULL,
    body TEXT NOT NULL
, refused BIGINT NOT NULL DEFAULT 0);
INSERT INTO "decisions" VALUES(1,'uplink','{"id":0,"time":1797735437.158,"link":"uplink","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"overflow","alignment":"free","method":"mixture","samples":0,"seed":7013585833100962,"diagnostics":{"load":0.28125,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":false},"warnings":[]},"reservation":"01a29161d366834d894633592346b506","sources":[{"trace":"live","count":3}],"label":"call","replay":{"sources":[{"trace":"live","count":3}],"capacity":1000.0,"metric":"overflow","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":7013585833100962,"buffer":100.0}}',0);
INSERT INTO "decisions" VALUES(2,'uplink','{"id":0,"time":1797735437.174,"link":"uplink","decision":"reject","mode":"enforce","foreseen":false,"evidence":{"estimate":1.0,"interval":{"low":1.0,"high":1.0,"confidence":0.95},"upper_bound":1.0,"lower_bound":1.0,"decision":"reject","stopped":"exact","metric":"overflow","alignment":"free","method":"mixture","samples":0,"seed":8006669217440257,"diagnostics":{"load":28.40625,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":false},"warnings":["the mean rate, 28.41 kbit/s, is above the capacity, 1 kbit/s, so the queue grows without limit"]},"reservation":null,"sources":[{"trace":"live","count":300}],"label":null,"replay":{"sources":[{"trace":"live","count":303}],"capacity":1000.0,"metric":"overflow","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":8006669217440257,"buffer":100.0}}',1);
CREATE TABLE gates (
    name TEXT PRIMARY KEY,
    -- A hash of its secret. Empty if it has none.
    secret_hash TEXT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "gates" VALUES('edge','','{"links":["uplink"],"streams":[{"match":"live/*","trace":"live"}],"ttl":90.0}');
CREATE TABLE holdings (
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE,
    link TEXT NOT NULL REFERENCES links (name),
    trace TEXT NOT NULL REFERENCES traces (name),
    streams BIGINT NOT NULL,
    PRIMARY KEY (reservation, link, trace)
);
INSERT INTO "holdings" VALUES('01a29161d366834d894633592346b506','uplink','live',3);
CREATE TABLE idempotency_keys (
    -- Hashes of the key and of the request that first used it.
    key_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    created BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE TABLE job_requests (
    job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    data BLOB NOT NULL
);
INSERT INTO "job_requests" VALUES('01a29161d3835568a5f9ea507e48afe5',X'7B22736F7572636573223A205B7B227472616365223A20226C697665227D5D2C20226361706163697479223A20313030302C2022627566666572223A203130307D');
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
INSERT INTO "jobs" VALUES('01a29161d3835568a5f9ea507e48afe5','/estimate','succeeded',1000,1,1797735437187,2797821837198,'{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"stopped":"exact","metric":"overflow","alignment":"free","method":"mixture","samples":0,"seed":5936569619245734,"diagnostics":{"load":0.09375,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":false},"warnings":[],"elapsed":0.004179647}');
CREATE TABLE link_history (
    link TEXT NOT NULL,
    start BIGINT NOT NULL,
    -- The highest load in millionths, and the most streams. -1 if none was found.
    load BIGINT NOT NULL,
    streams BIGINT NOT NULL,
    admitted BIGINT NOT NULL,
    refused BIGINT NOT NULL,
    PRIMARY KEY (link, start)
);
INSERT INTO "link_history" VALUES('uplink',1797735300000,281250,3,1,1);
CREATE TABLE links (
    name TEXT PRIMARY KEY,
    -- A new random number whenever the link's risk may have risen.
    version BIGINT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "links" VALUES('uplink',2285962044889975371,'{"capacity":1000.0,"buffer":100.0,"target":1e-6,"metric":"overflow","mode":"enforce"}');
CREATE TABLE loads (
    link TEXT NOT NULL,
    trace TEXT NOT NULL,
    streams BIGINT NOT NULL,
    PRIMARY KEY (link, trace)
) WITHOUT ROWID;
INSERT INTO "loads" VALUES('uplink','live',3);
CREATE TABLE reservations (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    expires BIGINT,
    body TEXT NOT NULL
, label TEXT NOT NULL DEFAULT '');
INSERT INTO "reservations" VALUES('01a29161d366834d894633592346b506',1797735437158,NULL,'{"links":["uplink"],"sources":[{"trace":"live","count":3}],"ttl":null,"label":"call"}','call');
CREATE TABLE trace_parts (
    trace TEXT NOT NULL REFERENCES traces (name) ON DELETE CASCADE,
    part BIGINT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (trace, part)
);
INSERT INTO "trace_parts" VALUES('live',0,X'0000000000002240000000000000F03F000000000000F03F0000000000001040');
CREATE TABLE traces (
    name TEXT PRIMARY KEY,
    -- A hash of the traffic, in hexadecimal.
    content TEXT NOT NULL,
    body TEXT NOT NULL
, sending TEXT NOT NULL DEFAULT '');
INSERT INTO "traces" VALUES('live','a92c781c5dacaee756ca5dbcf4cf7cd8','{"name":"live","kind":"frames","length":4,"slot":0.04,"default_slot":0.04,"duration":0.16,"total_bits":15,"mean_rate":93.75,"peak_rate":225.0,"synthetic":false,"line_rate":10000.0,"spread":0.0,"sample":false,"read_as":{"format":"table","layout":"one_a_line","encoding":"utf-8","delimiter":"none","decimal":"point","first_line":1,"column":1,"unit":"bit","unit_from":"request","slot_from":"request"},"warnings":[]}','{"line_rate":10000.0,"spread":0.0,"sample":false}');
CREATE TABLE viewers (
    key_hash TEXT PRIMARY KEY,
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE
);
CREATE INDEX reservations_by_expiry ON reservations (expires);
CREATE INDEX holdings_by_link ON holdings (link, trace, streams);
CREATE INDEX holdings_by_trace ON holdings (trace);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created);
CREATE INDEX decisions_by_link ON decisions (link, id);
CREATE INDEX jobs_by_status ON jobs (status, created);
CREATE TRIGGER add_load AFTER INSERT ON holdings BEGIN
    INSERT INTO loads VALUES (NEW.link, NEW.trace, NEW.streams)
    ON CONFLICT (link, trace) DO UPDATE SET streams = streams + NEW.streams;
END;
CREATE TRIGGER remove_load AFTER DELETE ON holdings BEGIN
    UPDATE loads SET streams = streams - OLD.streams WHERE link = OLD.link AND trace = OLD.trace;
    DELETE FROM loads WHERE link = OLD.link AND trace = OLD.trace AND streams = 0;
END;
CREATE INDEX traces_with_content ON traces (name, content, sending);
CREATE INDEX reservations_by_label ON reservations (label, id);
CREATE INDEX refusals_by_link ON decisions (link, id) WHERE refused = 1;
CREATE INDEX link_history_by_age ON link_history (start);
CREATE INDEX viewers_by_reservation ON viewers (reservation);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('decisions',2);
COMMIT;
