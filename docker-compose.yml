# Temporal on PostgreSQL, its UI and a Tenuto worker. Every port is published on loopback only.
name: tenuto

x-admin-tools: &admin-tools
  image: temporalio/admin-tools:1.31.0
  entrypoint: [/bin/sh, -euc]
  restart: on-failure:10

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: &password ${POSTGRES_PASSWORD:-temporal}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]
      interval: 2s
      retries: 60

  schema:
    <<: *admin-tools
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *password
    command:
      - |
        prepare() {
          tool="temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db $$1"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility

  temporal:
    image: temporalio/server:1.31.0
    restart: unless-stopped
    depends_on:
      schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
    configs:
      - { source: dynamic-config, target: /etc/temporal/dynamic-config.yaml }
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, '7233']
      interval: 2s
      retries: 60

  namespace:
    <<: *admin-tools
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    command:
      - |
        for attempt in $$(seq 60); do
          temporal operator namespace describe --namespace default && exit 0
          temporal operator namespace create --namespace default --retention 720h || true
          sleep 2
        done
        exit 1

  ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - 127.0.0.1:8233:8080

  worker:
    build:
      context: .
      dockerfile_inline: |
        FROM node:22-slim
        RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
        WORKDIR /app
        COPY . .
        RUN npm ci
    depends_on:
      namespace: { condition: service_completed_successfully }
    # Your own user, so that commands on the host can share the blob store.
    user: ${TENUTO_USER:-1000:1000}
    environment:
      HOME: /tmp
      TEMPORAL_ADDRESS: temporal:7233
      TENUTO_HOME: /tmp/tenuto
      TENUTO_STORAGE: /blobs
    volumes:
      - { type: bind, source: ./.tenuto/compose, target: /blobs, bind: { create_host_path: false } }
    command: [node, dist/cli/main.js, worker, start, '${TENUTO_FLOWS:-examples/words.ts}']
    init: true
    restart: unless-stopped

configs:
  dynamic-config:
    content: |
      system.enableActivityEagerExecution: [{ value: true }]
      # PostgreSQL's columns for ids hold no more.
      limit.maxIDLength: [{ value: 255 }]

volumes:
  postgres:
