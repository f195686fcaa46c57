# The dashboard, Redis and two workers: docker compose up --build
# Settings given without a value come from your shell or from a .env file.

x-structpop: &structpop
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  STRUCTPOP_REDIS_URL: redis://redis:6379/0
  STRUCTPOP_CACHE_BYTES:
  STRUCTPOP_MAX_CHAIN_N:
  STRUCTPOP_MAX_SOLVE_SECONDS:

services:
  web:
    <<: *structpop
    environment:
      <<: *settings
      STRUCTPOP_PASSWORD:
      STRUCTPOP_PROXIES:
      STRUCTPOP_URL_PREFIX:
    ports:
      - "127.0.0.1:8050:8050" # drop the address to let other machines in
    volumes:
      - web:/var/cache/structpop # the key that keeps visitors signed in across restarts

  worker:
    <<: *structpop
    command: ["structpop", "worker"]
    environment: *settings
    deploy:
      replicas: 2
    healthcheck:
      disable: true # the image's check is for the web server

  redis:
    image: redis:7-alpine
    # A full disk must not make Redis refuse writes: all that it holds can be solved again.
    command: ["redis-server", "--save", "900 1", "--stop-writes-on-bgsave-error", "no"]
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
    volumes:
      - cache:/data

volumes:
  cache:
  web:
