-- Only a viewer's place has a ttl, in milliseconds. It is extended by that after an outage.
ALTER TABLE reservations ADD COLUMN ttl BIGINT;
-- Until then the place is not lowered to a smaller rendition.
ALTER TABLE reservations ADD COLUMN kept BIGINT NOT NULL DEFAULT 0;
-- Until the place is used: a hash of who asked for it, or '-'.
ALTER TABLE reservations ADD COLUMN client TEXT NOT NULL DEFAULT '';
CREATE INDEX unused_places ON reservations (client) WHERE client <> '';
UPDATE reservations SET ttl = CAST(1000 * CAST(body::json ->> 'ttl' AS DOUBLE PRECISION) AS BIGINT)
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
ALTER TABLE loads ADD COLUMN channel TEXT NOT NULL DEFAULT '',
    DROP CONSTRAINT loads_pkey, ADD PRIMARY KEY (link, trace, channel);

-- Rows are locked in the order of their bytes, so that two writers cannot wait for each other.
CREATE OR REPLACE FUNCTION change_loads() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO loads (link, trace, channel, streams)
    SELECT link, trace, channel, SUM(streams) * CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END FROM changed
    GROUP BY link, trace, channel ORDER BY link COLLATE "C", trace COLLATE "C", channel COLLATE "C"
    ON CONFLICT (link, trace, channel) DO UPDATE SET streams = loads.streams + EXCLUDED.streams;
    IF TG_OP = 'DELETE' THEN
        DELETE FROM loads USING changed WHERE loads.link = changed.link AND loads.trace = changed.trace
            AND loads.channel = changed.channel AND loads.streams = 0;
    END IF;
    RETURN NULL;
END
$$;
