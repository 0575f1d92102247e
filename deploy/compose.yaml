# Set POSTGRES_PASSWORD (letters and digits, as it goes into a URL) and OVERBRIM_ADMIN_TOKEN, then:
#   docker compose -f deploy/compose.yaml up --build
name: overbrim
services:
  overbrim:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      OVERBRIM_DATABASE: postgres://overbrim:${POSTGRES_PASSWORD:?}@database/overbrim
      OVERBRIM_ADMIN_TOKEN: ${OVERBRIM_ADMIN_TOKEN:?}
    ports:
      - 127.0.0.1:8080:8080
    depends_on:
      database:
        condition: service_healthy
    read_only: true
    restart: unless-stopped
    stop_grace_period: 25s
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: overbrim
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=overbrim]
      interval: 2s
      retries: 30
    volumes:
      - database:/var/lib/postgresql/data
    restart: unless-stopped
volumes:
  database:
