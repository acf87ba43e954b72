# A gateway with a PostgreSQL beside it. docs/operate/operation.md has the steps.
services:
  gateway:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # Partners' own addresses get into the ledger, and the admin API stays on the machine's loopback.
    network_mode: host
    environment:
      MARKTBOTE_DATABASE_URL: host=127.0.0.1 port=5433 user=marktbote dbname=marktbote
      PGPASSWORD: ${LEDGER_PASSWORD:?choose a password for the database}
    volumes:
      - gateway:/var/lib/marktbote
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on:
      ledger:
        condition: service_healthy

  ledger:
    image: postgres:15
    environment:
      POSTGRES_USER: marktbote
      POSTGRES_PASSWORD: ${LEDGER_PASSWORD:?choose a password for the database}
      POSTGRES_INITDB_ARGS: --data-checksums
    ports:
      - 127.0.0.1:5433:5432
    volumes:
      - ledger:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=marktbote]
      interval: 5s
    restart: unless-stopped

volumes:
  gateway:
  ledger:
