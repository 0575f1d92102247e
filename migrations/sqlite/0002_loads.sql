-- The sum of each link's holdings by trace, so that reading a mix costs the same at any count. Triggers keep it,
-- which also covers the writes of a replica that still runs an earlier release.
CREATE TABLE loads (
    link TEXT NOT NULL,
    trace TEXT NOT NULL,
    streams BIGINT NOT NULL,
    PRIMARY KEY (link, trace)
) WITHOUT ROWID;

INSERT INTO loads SELECT link, trace, SUM(streams) FROM holdings GROUP BY link, trace;

CREATE TRIGGER add_load AFTER INSERT ON holdings BEGIN
    INSERT INTO loads VALUES (NEW.link, NEW.trace, NEW.streams)
    ON CONFLICT (link, trace) DO UPDATE SET streams = streams + NEW.streams;
END;

CREATE TRIGGER remove_load AFTER DELETE ON holdings BEGIN
    UPDATE loads SET streams = streams - OLD.streams WHERE link = OLD.link AND trace = OLD.trace;
    DELETE FROM loads WHERE link = OLD.link AND trace = OLD.trace AND streams = 0;
END;

-- A mix is read without touching the traces' descriptions.
CREATE INDEX traces_with_content ON traces (name, content);
