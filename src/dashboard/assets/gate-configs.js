// What each media server needs in its configuration to ask a gate. A test holds these against docs/gates.md.

/**
 * @typedef {object} Place
 * @property {string} origin
 * @property {string} scheme
 * @property {string} host With its port.
 * @property {string} path The gate's.
 * @property {string} secret
 * @property {number} ttl In whole seconds.
 */

/** @type {Record<string, {title: string, file: string, note: string, text: (place: Place) => string}>} */
export const SERVERS = {
  nginx: {
    title: "nginx",
    file: "nginx.conf",
    note: "This serves RTMP, and HLS from /var/www/hls. Keep the gate's silence at three updates or segments, or more.",
    text: ({ scheme, host, path, secret, ttl }) => `rtmp {
    server {
        listen 1935;
        application live {
            live on;
            on_play http://127.0.0.1:8089/play;
            on_play_done http://127.0.0.1:8089/play;
            on_update http://127.0.0.1:8089/update;
            notify_update_timeout 30s;
        }
    }
}

http {
    upstream overbrim { server ${host}; }
    proxy_cache_path /var/lib/nginx/viewers keys_zone=viewers:10m inactive=${ttl}s;

    server {
        listen 127.0.0.1:8089;
        proxy_set_header Authorization "Bearer ${secret}";
        location = /play { proxy_pass ${scheme}//overbrim${path}/nginx-rtmp?server=$hostname; }
        location = /update {
            proxy_pass ${scheme}//overbrim${path}/nginx-rtmp?server=$hostname;
            # A failed update would drop a running stream.
            proxy_connect_timeout 2s;
            proxy_read_timeout 5s;
            proxy_intercept_errors on;
            error_page 500 502 503 504 = @stay;
        }
        location @stay { return 204; }
    }

    server {
        listen 8000;
        root /var/www;
        location /hls/ { return 404; }
        location ~ ^/hls/(?<title>[^/]+)/ { auth_request /admit; }
        location = /admit {
            internal;
            proxy_pass ${scheme}//overbrim${path}/auth;
            proxy_pass_request_body off;
            proxy_pass_request_headers off;
            proxy_set_header Content-Length "";
            proxy_set_header Authorization "Bearer ${secret}";
            proxy_set_header X-Original-URI $request_uri;
            proxy_set_header X-Real-IP $remote_addr;
            proxy_set_header X-Viewer $http_user_agent;
            # While Overbrim is away, a viewer's last admission stands.
            proxy_cache viewers;
            proxy_cache_key "$remote_addr $http_user_agent $title";
            proxy_cache_valid 200 1s;
            proxy_cache_use_stale error timeout http_503;
            proxy_connect_timeout 2s;
        }
    }
}
`,
  },
  mediamtx: {
    title: "MediaMTX",
    file: "mediamtx.yml",
    note: "MediaMTX sends no stop or heartbeat. Install deploy/mediamtx-reader.sh, which does, and give it the same address in OVERBRIM_GATE.",
    text: ({ origin, path, secret }) => `authMethod: http
authHTTPAddress: ${origin}${path}/mediamtx?secret=${secret}
pathDefaults:
  runOnRead: /usr/local/bin/mediamtx-reader.sh renew
  runOnUnread: /usr/local/bin/mediamtx-reader.sh unread
`,
  },
  srs: {
    title: "SRS",
    file: "srs.conf",
    note: "SRS sends no heartbeat, so give the gate a silence above the longest viewing, such as 12 h.",
    text: ({ origin, path, secret }) => `vhost __defaultVhost__ {
    http_hooks {
        enabled on;
        on_play ${origin}${path}/srs?secret=${secret};
        on_stop ${origin}${path}/srs?secret=${secret};
    }
}
`,
  },
};

/**
 * Null unless `service` is a web address. Nothing that it returns can end a directive or start a variable.
 * @type {(service: string, gate: {name: string, ttl: number}, secret: string) => Place | null}
 */
export function placeOf(service, gate, secret) {
  const url = URL.canParse(service) ? new URL(service) : null;
  if (!url || !/^https?:\/\/[\w.:[\]/%~-]+$/.test(url.origin + url.pathname)) return null;
  const name = encodeURIComponent(gate.name).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);
  return {
    origin: url.origin,
    scheme: url.protocol,
    host: `${url.hostname}:${url.port || (url.protocol === "https:" ? 443 : 80)}`,
    path: `${url.pathname.replace(/\/$/, "")}/gates/${name}`,
    secret: /^[\w.~-]+$/.test(secret) ? secret : "YOUR-SECRET",
    ttl: Math.ceil(gate.ttl),
  };
}
