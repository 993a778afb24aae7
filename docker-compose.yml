# A one-process FoundationDB cluster with consumers, for trying things out:
#
#   docker compose up --build
#   docker compose run --rm quick stats
name: fdb-quick

# By name, because the server's address changes when its container is made again.
x-cluster: &cluster docker:docker@fdb:4500

x-foundationdb: &foundationdb
  image: &image foundationdb/foundationdb:7.3.77
  # The only Linux platform for which the `foundationdb` package has a prebuilt addon.
  platform: linux/amd64
  environment:
    FDB_CLUSTER_FILE_CONTENTS: *cluster

x-app: &app
  build:
    context: .
    args:
      FDB_IMAGE: *image
      FDB_CLUSTER: *cluster
  platform: linux/amd64
  init: true
  depends_on:
    create-database:
      condition: service_completed_successfully

services:
  fdb:
    <<: *foundationdb
    volumes:
      - fdb-data:/var/fdb/data

  # The image starts a server with no database. On a later start `configure new` fails and changes
  # nothing, so it is `getversion` that decides: it answers once the database takes transactions.
  create-database:
    <<: *foundationdb
    entrypoint: [bash, -c]
    command:
      - |
        echo "$$FDB_CLUSTER_FILE_CONTENTS" > "$$FDB_CLUSTER_FILE"
        fdbcli --no-status --timeout 60 --exec 'configure new single ssd'
        fdbcli --no-status --timeout 60 --exec getversion
    depends_on: [fdb]

  consumer:
    <<: *app
    command: [quick, work, examples/handlers.js, --stop-timeout, 30s]
    # Longer than --stop-timeout, so that Docker does not cut a drain short.
    stop_grace_period: 35s
    restart: unless-stopped
    deploy:
      replicas: 2

  producer:
    <<: *app
    command: [node, examples/producer.js]

  quick:
    <<: *app
    entrypoint: [quick]
    profiles: [tools]

volumes:
  fdb-data:
