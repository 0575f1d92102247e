-- Synthetic data, as storage format 3 holds it in SQLite. The job and the viewer's place are kept for decades.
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
INSERT INTO "_sqlx_migrations" VALUES(1,'start','2026-12-21 07:11:50',1,X'4222840B073AE09828F40D284C65A8DA8BB57FD6FF5079EA296928E7F1E917998355A3AE707F6A3DAC9FDE20E4593E69',2173233);
INSERT INTO "_sqlx_migrations" VALUES(2,'loads','2026-12-21 07:11:50',1,X'558CAAC32E944310FA2B687EA0AAA840270EFCA2FF63DBACA40788A59C6E834F034A90B7426E2979930F2917FA4CE752',1191964);
INSERT INTO "_sqlx_migrations" VALUES(3,'sending','2026-12-21 07:11:50',1,X'1A3A32062AFD5EAF365707919141DCABD494EDD42B1555B8D643C283F96B654F8BBD6B1EC8037551AD3E4581ED51B8B2',1169445);
INSERT INTO "_sqlx_migrations" VALUES(4,'labels','2026-12-21 07:11:50',1,X'3F2EFF4987287F2EA5539F64C972CA905280C695259ADA228DF8DD9DEB6DA9E077EDDE25D19B84FE955DF36D9F340220',1117067);
INSERT INTO "_sqlx_migrations" VALUES(5,'history','2026-12-21 07:11:50',1,X'A2A44EBEFC008D8E76ED1547113C08F41D1836B27B82EC587C234CCF26C22CC9016FC700C3E3C7523326C26743C646FA',815337);
INSERT INTO "_sqlx_migrations" VALUES(6,'gates','2026-12-21 07:11:50',1,X'6130338E044525E36D61AE3C234FF0A953E4895CE90A2DF4B8618208FBA208C072E473F123A209B6CEB5D8902C041C86',963969);
INSERT INTO "_sqlx_migrations" VALUES(7,'crowds','2026-12-21 07:11:50',1,X'AC1B8C51268057E93B0D3F819E9B4C4A81D5788FC330AA2932E64D02A9406869233596E0D083B99EC66B17A317E4D9CC',2597732);
INSERT INTO "_sqlx_migrations" VALUES(8,'ladders','2026-12-21 07:11:50',1,X'CCD901A01AAACBC4483015168E58AFE2857FFFE38DDB8ECE92E0E01143864C3AF951BBD7D7613DE00E212C0A898D1999',1504796);
INSERT INTO "_sqlx_migrations" VALUES(9,'measurements','2026-12-21 07:11:50',1,X'97C6E333DD6326DB59DB453CF47B08674999A14CC690C75B95F888DB2A16A730869CED5C898824841820DBD17D4E3240',4605843);
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    link TEXT NOT NULL,
    body TEXT NOT NULL
, refused BIGINT NOT NULL DEFAULT 0, mix TEXT REFERENCES mixes (id));
INSERT INTO "decisions" VALUES(1,'uplink','{"time":1797837111.637,"reservation":"01a2977141551f4c8954ae82af128ff8","sources":[{"trace":"live","count":3}],"label":"call","id":0,"link":"uplink","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"loss","alignment":"free","method":"mixture","samples":0,"seed":8911183300401359,"diagnostics":{"load":0.1352,"trace_rate":225000.0,"wire_rate":269400.0,"other_traffic":1000.0,"max_load":0.9,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":true},"warnings":[]},"replay":{"sources":[{"trace":"live","count":3}],"capacity":2000000.0,"metric":"loss","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":8911183300401359,"buffer":"0.05 s","port_rate":10000000.0,"other_traffic":1000.0,"max_load":0.9,"bounds_only":true,"worst_source":true}}',0,NULL);
INSERT INTO "decisions" VALUES(2,'uplink','{"time":1797837111.657,"reservation":null,"sources":[{"trace":"live","count":300}],"label":null,"id":0,"link":"uplink","decision":"reject","mode":"enforce","foreseen":false,"evidence":{"estimate":0.926532742361092,"interval":{"low":0.926532742361092,"high":0.926532742361092,"confidence":0.95},"upper_bound":0.926532742361092,"lower_bound":0.926532742361092,"decision":"reject","stopped":"exact","metric":"loss","alignment":"free","method":"direct","samples":0,"seed":2267999831954912,"diagnostics":{"load":13.6052,"trace_rate":22725000.0,"wire_rate":27209400.0,"other_traffic":1000.0,"max_load":0.9,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":true},"warnings":["the mean rate, 27.21 Mbit/s, is above the capacity less other traffic, 1.999 Mbit/s, so no buffer can prevent loss"]},"replay":{"sources":[{"trace":"live","count":303}],"capacity":2000000.0,"metric":"loss","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":2267999831954912,"buffer":"0.05 s","port_rate":10000000.0,"other_traffic":1000.0,"max_load":0.9,"bounds_only":true,"worst_source":true}}',1,NULL);
INSERT INTO "decisions" VALUES(3,'a','{"time":1797837111.677,"reservation":"01a29771417d64408bf17934c61f7523","sources":[{"trace":"high","count":1}],"label":"gate:web","id":0,"link":"a","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"overflow","alignment":"slotted","method":"mixture","samples":0,"seed":583236819163802,"diagnostics":{"load":0.6666666666666666,"trace_rate":3000.0,"wire_rate":3000.0,"other_traffic":0.0,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":false},"warnings":["this takes each frame to be spread over its slot. If frames leave back to back, the risk is roughly 3e-1: set line_rate to the sender''s rate, to at_once, or to paced"]},"replay":{"sources":[{"trace":"high","count":1}],"capacity":4500.0,"metric":"overflow","alignment":null,"target":1e-6,"confidence":0.95,"relative_error":0.05,"seed":583236819163802,"buffer":1.0}}',0,NULL);
CREATE TABLE gate_history (
    gate TEXT NOT NULL,
    start BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    viewers BIGINT NOT NULL,
    PRIMARY KEY (gate, start, outcome)
);
INSERT INTO "gate_history" VALUES('web',1797837000000,'admitted',1);
CREATE TABLE gates (
    name TEXT PRIMARY KEY,
    -- A hash of its secret. Empty if it has none.
    secret_hash TEXT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "gates" VALUES('web','','{"links":[],"edges":[{"name":"a","url":"https://a.example","links":["a"],"draining":false}],"streams":[],"ttl":3600.0,"most_unused":10}');
CREATE TABLE gauges (
    link TEXT PRIMARY KEY REFERENCES links (name) ON DELETE CASCADE,
    -- The bit/s that no booking explains.
    level BIGINT NOT NULL,
    -- JSON: the last reading, and the samples of the last half minute.
    body TEXT NOT NULL,
    samples TEXT NOT NULL
);
INSERT INTO "gauges" VALUES('uplink',0,'{"time":1797837111712,"seconds":1.0,"measured":{"load":0.125,"booked_load":0.1352,"dropped":null,"unexplained":0.0,"age":0.0,"alert":null,"warnings":[]}}','{"samples":[{"seconds":1.0,"sent":250000.0,"dropped":0.0,"booked":269400.0,"other":0.0,"excess":-19400.0,"level":0.0}],"counts_other_traffic":false,"counts_drops":false,"booked":269400.0,"owed":0.0}');
CREATE TABLE holdings (
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE,
    link TEXT NOT NULL REFERENCES links (name),
    trace TEXT NOT NULL REFERENCES traces (name),
    streams BIGINT NOT NULL, channel TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (reservation, link, trace)
);
INSERT INTO "holdings" VALUES('01a2977141551f4c8954ae82af128ff8','uplink','live',3,'');
INSERT INTO "holdings" VALUES('01a29771417d64408bf17934c61f7523','a','high',1,'');
CREATE TABLE idempotency_keys (
    -- Hashes of the key and of the request that first used it.
    key_hash TEXT PRIMARY KEY,
    request_hash TEXT NOT NULL,
    created BIGINT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "idempotency_keys" VALUES('95d6b7920c5acf9a9b3032984a47488c','ae2ee066246a5135afcc9cdb2164f0cd',1797837111637,'{"id":"01a2977141551f4c8954ae82af128ff8","decision":"admit","link":"uplink","evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"loss","alignment":"free","method":"mixture","samples":0,"seed":8911183300401359,"diagnostics":{"load":0.1352,"trace_rate":225000.0,"wire_rate":269400.0,"other_traffic":1000.0,"max_load":0.9,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":true},"warnings":[]},"links":["uplink"],"verdicts":[{"link":"uplink","decision":"admit","mode":"enforce","foreseen":false,"evidence":{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"decision":"admit","stopped":"exact","metric":"loss","alignment":"free","method":"mixture","samples":0,"seed":8911183300401359,"diagnostics":{"load":0.1352,"trace_rate":225000.0,"wire_rate":269400.0,"other_traffic":1000.0,"max_load":0.9,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":true},"warnings":[]}}],"expires_at":null}');
CREATE TABLE job_requests (
    job TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    data BLOB NOT NULL
);
INSERT INTO "job_requests" VALUES('01a2977141b082b6bb67fa38308b210c',X'7B22736F7572636573223A5B7B227472616365223A226C6F77227D5D2C226361706163697479223A323030302C22627566666572223A3130307D');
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
INSERT INTO "jobs" VALUES('01a2977141b082b6bb67fa38308b210c','/estimate','succeeded',1000,1,1797837111728,2797923511734,'{"estimate":0.0,"interval":{"low":0.0,"high":0.0,"confidence":0.95},"upper_bound":0.0,"lower_bound":0.0,"stopped":"exact","metric":"overflow","alignment":"slotted","method":"mixture","samples":0,"seed":3372944975555775,"diagnostics":{"load":0.5,"trace_rate":1000.0,"wire_rate":1000.0,"other_traffic":0.0,"time_scale":null,"twist":null,"chernoff_bound":null,"hit_rate":null,"effective_sample_size":null,"speed_up":null,"efficiency":null,"cached":true,"bounds_only":false},"warnings":["this takes each frame to be spread over its slot. If frames leave back to back, the risk is roughly 3e-1: set line_rate to the sender''s rate, to at_once, or to paced"],"elapsed":0.000604171}');
CREATE TABLE ladders (
    name TEXT PRIMARY KEY,
    body TEXT NOT NULL
);
INSERT INTO "ladders" VALUES('film','{"name":"film","renditions":[{"name":"low","trace":"low","mean_rate":1000.0},{"name":"high","trace":"high","mean_rate":3000.0}]}');
CREATE TABLE link_history (
    link TEXT NOT NULL,
    start BIGINT NOT NULL,
    -- The highest load in millionths, and the most streams. -1 if none was found.
    load BIGINT NOT NULL,
    streams BIGINT NOT NULL,
    admitted BIGINT NOT NULL,
    refused BIGINT NOT NULL, stalls BIGINT NOT NULL DEFAULT 0, measured BIGINT NOT NULL DEFAULT 0, measured_load BIGINT NOT NULL DEFAULT 0, dropped_bits BIGINT NOT NULL DEFAULT 0, unexplained BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (link, start)
);
INSERT INTO "link_history" VALUES('a',1797837000000,666667,1,1,0,0,0,0,0,0);
INSERT INTO "link_history" VALUES('uplink',1797837000000,135200,3,1,1,0,1000,125000000,0,0);
CREATE TABLE links (
    name TEXT PRIMARY KEY,
    -- A new random number whenever the link's risk may have risen.
    version BIGINT NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "links" VALUES('uplink',437391733718291420,'{"capacity":2000000.0,"buffer":"0.05 s","target":1e-6,"metric":"loss","mode":"enforce","port_rate":10000000.0,"other_traffic":1000.0,"max_load":0.9}');
INSERT INTO "links" VALUES('a',-1030932183887094347,'{"capacity":4500.0,"buffer":1.0,"target":1e-6,"metric":"overflow","mode":"enforce"}');
CREATE TABLE loads (
    link TEXT NOT NULL,
    trace TEXT NOT NULL,
    channel TEXT NOT NULL,
    streams BIGINT NOT NULL,
    PRIMARY KEY (link, trace, channel)
) WITHOUT ROWID;
INSERT INTO "loads" VALUES('a','high','',1);
INSERT INTO "loads" VALUES('uplink','live','',3);
CREATE TABLE mixes (
    id TEXT PRIMARY KEY,
    body TEXT NOT NULL
);
CREATE TABLE replicas (
    id TEXT PRIMARY KEY,
    alive BIGINT NOT NULL,
    heard_until BIGINT NOT NULL
);
CREATE TABLE reservations (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    expires BIGINT,
    body TEXT NOT NULL
, label TEXT NOT NULL DEFAULT '', ttl BIGINT, kept BIGINT NOT NULL DEFAULT 0, client TEXT NOT NULL DEFAULT '');
INSERT INTO "reservations" VALUES('01a2977141551f4c8954ae82af128ff8',1797837111637,NULL,'{"links":["uplink"],"sources":[{"trace":"live","count":3}],"ttl":null,"label":"call"}','call',NULL,0,'');
INSERT INTO "reservations" VALUES('01a29771417d64408bf17934c61f7523',1797837111677,2797840711693,'{"links":["a"],"sources":[{"trace":"high","count":1}],"ttl":3600.0,"label":"gate:web"}','gate:web',3600000,1797838311693,'');
CREATE TABLE secrets (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);
INSERT INTO "secrets" VALUES('sessions','bde982db0d8fe29265d502f42ce03a6aae14afeece927cb968dc69d3bcba8b45');
CREATE TABLE trace_parts (
    trace TEXT NOT NULL REFERENCES traces (name) ON DELETE CASCADE,
    part BIGINT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (trace, part)
);
INSERT INTO "trace_parts" VALUES('live',0,X'000000000094C1400000000000408F400000000000408F400000000000408F40000000000094C1400000000000408F400000000000408F400000000000408F40000000000094C1400000000000408F400000000000408F400000000000408F40000000000094C1400000000000408F400000000000408F400000000000408F40');
INSERT INTO "trace_parts" VALUES('low',0,X'0000000000408F400000000000408F40');
INSERT INTO "trace_parts" VALUES('high',0,X'000000000070A740000000000070A740');
CREATE TABLE traces (
    name TEXT PRIMARY KEY,
    -- A hash of the traffic, in hexadecimal.
    content TEXT NOT NULL,
    body TEXT NOT NULL
, sending TEXT NOT NULL DEFAULT '');
INSERT INTO "traces" VALUES('live','98ccdfde29a19323568dc469f11f2930','{"name":"live","kind":"frames","length":16,"slot":0.04,"default_slot":0.04,"duration":0.64,"total_bits":48000,"mean_rate":75000.0,"peak_rate":225000.0,"wire_rate":89800.0,"synthetic":false,"line_rate":null,"spread":null,"sample":null,"channel":"news","key_clock":0.16,"transport":"rtp","holds":"film","read_as":{"format":"table","layout":"one_a_line","encoding":"utf-8","delimiter":"none","decimal":"point","first_line":1,"column":1,"unit":"bit","unit_from":"request","slot_from":"request"},"warnings":[]}','{"line_rate":null,"spread":null,"sample":null,"channel":"news","key_clock":0.16,"transport":"rtp","holds":"film"}');
INSERT INTO "traces" VALUES('low','98e86b2ce0d1acb64caeb0f9cc9e3a00','{"name":"low","kind":"frames","length":2,"slot":1.0,"default_slot":1.0,"duration":2.0,"total_bits":2000,"mean_rate":1000.0,"peak_rate":1000.0,"synthetic":false,"line_rate":null,"spread":null,"sample":null,"holds":"film","read_as":{"format":"table","layout":"one_a_line","encoding":"utf-8","delimiter":"none","decimal":"point","first_line":1,"column":1,"unit":"bit","unit_from":"request","slot_from":"request"},"warnings":[]}','{"line_rate":null,"spread":null,"sample":null,"holds":"film"}');
INSERT INTO "traces" VALUES('high','77e7293a76a56069d0f686f54ba1f158','{"name":"high","kind":"frames","length":2,"slot":1.0,"default_slot":1.0,"duration":2.0,"total_bits":6000,"mean_rate":3000.0,"peak_rate":3000.0,"synthetic":false,"line_rate":null,"spread":null,"sample":null,"holds":"film","read_as":{"format":"table","layout":"one_a_line","encoding":"utf-8","delimiter":"none","decimal":"point","first_line":1,"column":1,"unit":"bit","unit_from":"request","slot_from":"request"},"warnings":[]}','{"line_rate":null,"spread":null,"sample":null,"holds":"film"}');
CREATE TABLE viewers (
    key_hash TEXT PRIMARY KEY,
    reservation TEXT NOT NULL REFERENCES reservations (id) ON DELETE CASCADE
);
INSERT INTO "viewers" VALUES('1ec8de27bc675596a1ba2b4847fb034f','01a29771417d64408bf17934c61f7523');
CREATE INDEX reservations_by_expiry ON reservations (expires);
CREATE INDEX holdings_by_link ON holdings (link, trace, streams);
CREATE INDEX holdings_by_trace ON holdings (trace);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created);
CREATE INDEX decisions_by_link ON decisions (link, id);
CREATE INDEX jobs_by_status ON jobs (status, created);
CREATE INDEX traces_with_content ON traces (name, content, sending);
CREATE INDEX reservations_by_label ON reservations (label, id);
CREATE INDEX refusals_by_link ON decisions (link, id) WHERE refused = 1;
CREATE INDEX link_history_by_age ON link_history (start);
CREATE INDEX viewers_by_reservation ON viewers (reservation);
CREATE INDEX unused_places ON reservations (client) WHERE client <> '';
CREATE INDEX decisions_by_mix ON decisions (mix) WHERE mix IS NOT NULL;
CREATE TRIGGER add_load AFTER INSERT ON holdings BEGIN
    INSERT INTO loads VALUES (NEW.link, NEW.trace, NEW.channel, NEW.streams)
    ON CONFLICT (link, trace, channel) DO UPDATE SET streams = streams + NEW.streams;
END;
CREATE TRIGGER remove_load AFTER DELETE ON holdings BEGIN
    UPDATE loads SET streams = streams - OLD.streams
    WHERE link = OLD.link AND trace = OLD.trace AND channel = OLD.channel;
    DELETE FROM loads WHERE link = OLD.link AND trace = OLD.trace AND channel = OLD.channel AND streams = 0;
END;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('decisions',3);
COMMIT;
