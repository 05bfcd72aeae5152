# Needs POSTGRES_PASSWORD and REDIS_PASSWORD, and an API key: see docs/operations.md.
name: windband

x-windband: &windband
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    WINDBAND_DATABASE_URL: postgresql://windband:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/windband
    WINDBAND_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  # Every other WINDBAND_* setting.
  env_file:
    - path: windband.env
      required: false

x-after-migration: &after-migration
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  api:
    <<: [*windband, *after-migration]
    command: [windband, serve, --host, "0.0.0.0", --port, "8000"]
    # Keys travel in clear, so other machines should come through a proxy with TLS.
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: [*windband, *after-migration]
    command: [windband, worker]
    healthcheck:
      test: [CMD, windband, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 30s

  migrate:
    <<: *windband
    command: [windband, migrate]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: windband
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      POSTGRES_DB: windband
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which stays closed while the image initialises the database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, windband]
      interval: 5s
      retries: 12

  redis:
    image: redis:7.2-bookworm
    restart: unless-stopped
    command: [redis-server, --port, "6379", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
