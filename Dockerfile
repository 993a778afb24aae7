# The command line and the examples, with FoundationDB's client library. docker-compose.yml builds it.
ARG FDB_IMAGE=foundationdb/foundationdb:7.3.77
FROM ${FDB_IMAGE} AS foundationdb

FROM node:20-bookworm-slim
# From the server's own image, since a client must have the server's minor version.
COPY --from=foundationdb /usr/lib/libfdb_c.so /usr/lib/

WORKDIR /app
COPY . .
# This keeps the development dependencies, of which the `foundationdb` package is one.
RUN npm run build && ln -s /app/dist/cli/main.js /usr/local/bin/quick

USER node
ARG FDB_CLUSTER
# The client rewrites this file when the coordinators change, so it goes where its user may write.
RUN echo "${FDB_CLUSTER}" > /home/node/fdb.cluster
ENV QUICK_URL=fdb:/home/node/fdb.cluster
CMD ["quick", "--help"]
