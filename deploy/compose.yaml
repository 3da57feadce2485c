# A trial on one machine: Kafka, two workers and curation, cleaning the stream of examples/.
# See docs/deployment.md.
name: ofd-stream

x-ofd-stream: &ofd-stream
  image: ofd-stream:0.1.0
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes:
    - ./compose/pipeline.toml:/etc/ofd-stream/pipeline.toml:ro
    - ../examples:/examples:ro
  depends_on:
    kafka: {condition: service_healthy}

services:
  kafka:
    image: apache/kafka:4.2.2
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s
    restart: unless-stopped

  # Each container keeps its state in the image's anonymous volume. One that is lost is restored
  # from Kafka.
  worker:
    <<: *ofd-stream
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [run, -c, /etc/ofd-stream/pipeline.toml]
    deploy: {replicas: 2}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 10s
      start_period: 60s
    stop_grace_period: 45s
    restart: unless-stopped

  curation:
    <<: *ofd-stream
    command: [curate, -c, /etc/ofd-stream/pipeline.toml]
    environment:
      OFD_STREAM_TOKEN: ${OFD_STREAM_TOKEN:?the review page needs a token, as from openssl rand -hex 16}
    ports: ["127.0.0.1:6066:6066"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:6066/readyz')"]
      interval: 10s
      start_period: 60s
    stop_grace_period: 45s
    restart: unless-stopped

  publish:
    <<: *ofd-stream
    command: [publish, /examples/shipments.csv, -c, /etc/ofd-stream/pipeline.toml]
    profiles: [tools]

volumes:
  kafka:
