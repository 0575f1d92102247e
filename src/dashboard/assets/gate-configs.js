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
    # This leaves out a viewer's session.
    log_format viewers '$remote_addr [$time_local] "$file" $status $body_bytes_sent "$http_user_agent"';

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
            error_page 401 404 500 502 503 504 = @stay;
        }
        location @stay { return 204; }
    }

    server {
        listen 8000;
        root /var/www;
        access_log /var/log/nginx/access.log viewers;
        error_log /var/log/nginx/error.log crit;
        add_header Access-Control-Allow-Origin * always;

        location /play/ {
            proxy_pass ${scheme}//overbrim${path}/play/;
            proxy_pass_request_headers off;
            proxy_set_header Authorization "Bearer ${secret}";
            proxy_set_header X-Real-IP $remote_addr;
        }
        location /hls/ { return 404; }
        location ~ ^(?<session>/v/[0-9a-f]+)?(?<file>/hls/(?<title>[^/]+)/.+)$ {
            # A request for a missing file books nothing.
            if (!-f $document_root$file) { return 404; }
            auth_request /admit;
            try_files $file =404;
        }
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
            proxy_set_header CMCD-Session $http_cmcd_session;
            proxy_set_header CMCD-Status $http_cmcd_status;
            # While Overbrim is away, a viewer's last admission stands.
            proxy_cache viewers;
            proxy_cache_key "$remote_addr $http_user_agent $session $title";
            proxy_cache_use_stale error timeout http_500 http_502 http_503 http_504;
            proxy_connect_timeout 1s;
            proxy_read_timeout 3s;
        }
    }
}
`,
  },
  caddy: {
    title: "Caddy",
    file: "Caddyfile",
    note: "This serves HLS from /var/www/hls. Caddy keeps no old answers, so viewers get nothing while Overbrim is away.",
    text: ({ origin, path, secret }) => `:8000 {
    root * /var/www
    header Access-Control-Allow-Origin *

    handle_path /play/* {
        # Not rewrite, which decodes the path. A viewer could then reach any route with the secret.
        uri path_regexp ^ ${path}/play
        reverse_proxy ${origin} {
            header_up Host {upstream_hostport}
            header_up Authorization "Bearer ${secret}"
            header_up X-Real-IP {remote_host}
        }
    }
    @video path_regexp video ^(/v/[0-9a-f]+)?(/hls/[^/]+/.+)$
    handle @video {
        route {
            @missing not file {re.video.2}
            respond @missing 404
            forward_auth ${origin} {
                uri ${path}/auth?
                header_up Host {upstream_hostport}
                header_up Authorization "Bearer ${secret}"
                # Caddy would pass on what a viewer puts in these.
                header_up X-Real-IP {remote_host}
                header_up -X-Viewer
                header_up -X-Original-URI
            }
            rewrite * {re.video.2}
            file_server
        }
    }
    handle {
        respond 404
    }
}
`,
  },
  mediamtx: {
    title: "MediaMTX",
    file: "mediamtx.yml",
    note: "MediaMTX sends no stop or heartbeat. Run overbrim watch beside it, with --gate and --mediamtx http://127.0.0.1:9997.",
    text: ({ origin, path, secret }) => `authMethod: http
authHTTPAddress: ${origin}${path}/mediamtx?secret=${secret}
authHTTPExclude:
  - action: api
api: yes
apiAddress: 127.0.0.1:9997
`,
  },
  srs: {
    title: "SRS",
    file: "srs.conf",
    note: "SRS sends no heartbeat. Turn on its http_api, and run overbrim watch beside it, with --gate and --srs http://127.0.0.1:1985.",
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
