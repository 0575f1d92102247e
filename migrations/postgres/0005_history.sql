-- Each link's past, in steps of five minutes. Every replica adds its own calls.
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
CREATE INDEX link_history_by_age ON link_history (start);
