// Synthetic films and ladders, made by ffmpeg.

import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";

const sources = (seconds) => `-v error -f lavfi -i testsrc2=size=320x180:rate=25 -f lavfi -i sine -t ${seconds}`;

/** As a phone records it: with sound, and at 15 frames a second until it speeds up to 25. */
export function phoneClip(folder) {
  const path = join(folder, "holiday.mp4");
  const settings =
    "-vf select=gt(t\\,4)+lt(mod(n\\,5)\\,3) -fps_mode vfr -c:v libx264 -preset ultrafast -g 25 -c:a aac";
  execFileSync("ffmpeg", [...`${sources(8)} ${settings}`.split(" "), path]);
  return path;
}

/** `hls/film` in `folder`, with renditions of about 150 and 600 kbit/s, their audio apart, and segments of a second. */
export function ladder(folder, seconds) {
  const path = join(folder, "hls/film");
  mkdirSync(path, { recursive: true });
  const streams = "-map 0:v -map 0:v -map 1:a -c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 25 -c:a aac -b:a 32k";
  const rates = "-s:v:0 160x90 -b:v:0 100k -maxrate:v:0 100k -b:v:1 550k -maxrate:v:1 550k -bufsize 100k";
  const output = "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name master.m3u8 -var_stream_map";
  const map = "v:0,agroup:a,name:low v:1,agroup:a,name:high a:0,agroup:a,name:sound";
  execFileSync("ffmpeg", [
    ...[sources(seconds), streams, rates, output].join(" ").split(" "),
    map,
    `${path}/%v/index.m3u8`,
  ]);
  return path;
}
