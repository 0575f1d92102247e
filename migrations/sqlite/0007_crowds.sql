-- Only a viewer's place has a ttl, in milliseconds. It is extended by that after an outage.
ALTER TABLE reservations ADD COLUMN ttl BIGINT;
-- Until then the place is not lowered to a smaller rendition.
ALTER TABLE reservations ADD COLUMN kept BIGINT NOT NULL DEFAULT 0;
-- Until the place is used: a hash of who asked for it, or '-'.
ALTER TABLE reservations ADD COLUMN client TEXT NOT NULL DEFAULT '';
CREATE INDEX unused_places ON reservations (client) WHERE client <> '';
UPDATE reservations SET ttl = CAST(1000 * CAST(body ->> 'ttl' AS DOUBLE PRECISION) AS BIGINT)
WHERE id IN (SELECT reservation FROM viewers);

-- Each running service says when it was last alive, and that it has written all the renewals it heard until some time.
CREATE TABLE replicas (
    id TEXT PRIMARY KEY,
    alive BIGINT NOT NULL,
    heard_until BIGINT NOT NULL
);

-- A decision lists only how its mix differs from one of these, if it names one.
CREATE TABLE mixes (
    id TEXT PRIMARY KEY,
    body TEXT NOT NULL
);
ALTER TABLE decisions ADD COLUMN mix TEXT REFERENCES mixes (id);
CREATE INDEX decisions_by_mix ON decisions (mix) WHERE mix IS NOT NULL;

-- Each gate's viewers, in the steps of link_history.
CREATE TABLE gate_history (
    gate TEXT NOT NULL,
    start BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    viewers BIGINT NOT NULL,
    PRIMARY KEY (gate, start, outcome)
);

-- Streams of one trace are one group for each channel. It is empty for the trace's own.
ALTER TABLE holdings ADD COLUMN channel TEXT NOT NULL DEFAULT '';
DROP TRIGGER add_load;
DROP TRIGGER remove_load;
DROP TABLE loads;

CREATE TABLE loads (
    link TEXT NOT NULL,
    trace TEXT NOT NULL,
    channel TEXT NOT NULL,
    streams BIGINT NOT NULL,
    PRIMARY KEY (link, trace, channel)
) WITHOUT ROWID;

INSERT INTO loads SELECT link, trace, '', SUM(streams) FROM holdings GROUP BY link, trace;

CREATE TRIGGER add_load AFTER INSERT ON holdings BEGIN
    INSERT INTO loads VALUES (NEW.link, NEW.trace, NEW.channel, NEW.streams)
    ON CONFLICT (link, trace, channel) DO UPDATE SET streams = streams + NEW.streams;
END;

CREATE TRIGGER remove_load AFTER DELETE ON holdings BEGIN
    UPDATE loads SET streams = streams - OLD.streams
    WHERE link = OLD.link AND trace = OLD.trace AND channel = OLD.channel;
    DELETE FROM loads WHERE link = OLD.link AND trace = OLD.trace AND channel = OLD.channel AND streams = 0;
END;
