-- What was last measured on each link.
CREATE TABLE gauges (
    link TEXT PRIMARY KEY REFERENCES links (name) ON DELETE CASCADE,
    -- The bit/s that no booking explains.
    level BIGINT NOT NULL,
    -- JSON: the last reading, and the samples of the last half minute.
    body TEXT NOT NULL,
    samples TEXT NOT NULL
);

-- The milliseconds that were measured, and the sum of each times its load in millionths.
ALTER TABLE link_history ADD COLUMN measured BIGINT NOT NULL DEFAULT 0;
ALTER TABLE link_history ADD COLUMN measured_load BIGINT NOT NULL DEFAULT 0;
ALTER TABLE link_history ADD COLUMN dropped_bits BIGINT NOT NULL DEFAULT 0;
-- The highest bit/s.
ALTER TABLE link_history ADD COLUMN unexplained BIGINT NOT NULL DEFAULT 0;
