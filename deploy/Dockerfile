# From the project's root: docker build -f deploy/Dockerfile -t overbrim .
FROM rust:1.95-slim-bookworm AS build
WORKDIR /build
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 /data
COPY --from=build /build/target/release/overbrim /usr/local/bin/overbrim
USER 10001:10001
VOLUME /data
# Beyond loopback it starts only with a token, such as OVERBRIM_ADMIN_TOKEN.
ENV OVERBRIM_LISTEN=0.0.0.0:8080 OVERBRIM_DATABASE=sqlite:/data/overbrim.db
EXPOSE 8080
HEALTHCHECK CMD ["curl", "--fail", "--silent", "http://127.0.0.1:8080/healthz"]
ENTRYPOINT ["overbrim"]
CMD ["serve"]
