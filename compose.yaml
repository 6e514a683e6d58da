# One server:      docker compose up -d
# With a cluster:  FRACHEAT_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up -d
x-fracheat: &fracheat
  build: .
  image: fracheat
  init: true
  restart: unless-stopped
  logging:
    driver: local

services:
  dashboard:
    <<: *fracheat
    ports:
      - "${FRACHEAT_PUBLISH:-127.0.0.1:8050}:8050"
    environment:
      FRACHEAT_PASSWORD: ${FRACHEAT_PASSWORD:-}
      FRACHEAT_SCHEDULER: ${FRACHEAT_SCHEDULER:-}
      FRACHEAT_URL_PREFIX: ${FRACHEAT_URL_PREFIX:-}
    volumes:
      - cache:/cache

  # Whoever reaches Dask's port can run code on the workers, so it is not published.
  scheduler:
    <<: *fracheat
    profiles: [cluster]
    command: [dask, scheduler, --no-dashboard]
    healthcheck:
      disable: true

  worker:
    <<: *fracheat
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    deploy:
      replicas: 2
    healthcheck:
      disable: true

volumes:
  cache:
