#!/bin/sh
# For MediaMTX's runOnRead (with the argument renew) and runOnUnread (with unread). Set the gate's URL here.
gate="${OVERBRIM_GATE:-http://127.0.0.1:8080/gates/edge/mediamtx?secret=choose-your-own-secret}"

# MediaMTX allows no quote or backslash in a path, so it can stand in JSON as it is.
tell() {
  curl --silent --output /dev/null --max-time 10 "$gate" \
    --data "{\"action\": \"$1\", \"id\": \"$MTX_READER_ID\", \"path\": \"$MTX_PATH\"}"
}

[ "$1" = unread ] && { tell unread; exit; }
# MediaMTX interrupts this when the reader leaves.
while sleep 30; do tell renew; done
