-- Empty where a reservation has no label.
ALTER TABLE reservations ADD COLUMN label TEXT NOT NULL DEFAULT '';
CREATE INDEX reservations_by_label ON reservations (label, id);

-- 1 where the link's verdict was not to admit.
ALTER TABLE decisions ADD COLUMN refused BIGINT NOT NULL DEFAULT 0;
UPDATE decisions SET refused = 1 WHERE body NOT LIKE '%"decision":"admit","mode"%';
CREATE INDEX refusals_by_link ON decisions (link, id) WHERE refused = 1;
