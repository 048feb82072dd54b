# The demo on a real PostgreSQL: run `docker compose up`, then open http://127.0.0.1:4000/graphql
services:
  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: edgewise
      POSTGRES_PASSWORD: edgewise
      POSTGRES_DB: demo
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - ./schema/demo.sql:/docker-entrypoint-initdb.d/demo.sql:ro
      - data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the Unix socket already answers while the demo is still loading.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "edgewise", "-d", "demo"]
      interval: 2s
      timeout: 3s
      retries: 30

  edgewise:
    build: .
    init: true
    environment:
      DATABASE_URL: postgres://edgewise:edgewise@postgres:5432/demo
    ports:
      - "127.0.0.1:4000:4000"
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:4000/readyz"]
      interval: 5s
      timeout: 3s
      start_period: 30s

volumes:
  data:
