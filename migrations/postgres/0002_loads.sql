-- The sum of each link's holdings by trace, so that reading a mix costs the same at any count. Triggers keep it,
-- which also covers the writes of a replica that still runs an earlier release.
LOCK TABLE holdings IN SHARE ROW EXCLUSIVE MODE;

CREATE TABLE loads (
    link TEXT NOT NULL,
    trace TEXT NOT NULL,
    streams BIGINT NOT NULL,
    PRIMARY KEY (link, trace)
);

INSERT INTO loads SELECT link, trace, SUM(streams) FROM holdings GROUP BY link, trace;

-- Rows are locked in the order of their bytes, as an admission takes them, so that two writers cannot wait for
-- each other.
CREATE FUNCTION change_loads() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO loads
    SELECT link, trace, SUM(streams) * CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END FROM changed
    GROUP BY link, trace ORDER BY link COLLATE "C", trace COLLATE "C"
    ON CONFLICT (link, trace) DO UPDATE SET streams = loads.streams + EXCLUDED.streams;
    IF TG_OP = 'DELETE' THEN
        DELETE FROM loads USING changed
        WHERE loads.link = changed.link AND loads.trace = changed.trace AND loads.streams = 0;
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER add_load AFTER INSERT ON holdings REFERENCING NEW TABLE AS changed
FOR EACH STATEMENT EXECUTE FUNCTION change_loads();

CREATE TRIGGER remove_load AFTER DELETE ON holdings REFERENCING OLD TABLE AS changed
FOR EACH STATEMENT EXECUTE FUNCTION change_loads();
