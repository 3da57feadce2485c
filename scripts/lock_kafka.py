"""Print ofd_stream/broker/local/jars.lock for a Kafka version: `lock_kafka.py 4.2.2`.

Resolving here, once, means that users fetch exactly the jars that were tested, and no POMs.
"""

import hashlib
import sys

from jgo.maven import MavenContext


def main(version: str) -> None:
    maven = MavenContext(timeout=60)
    kafka = maven.create_dependency(f"org.apache.kafka:kafka_2.13:{version}")
    _, needed = maven.resolver.resolve([kafka])
    jars = [kafka, *(jar for jar in needed if jar.scope in ("compile", "runtime"))]
    # Kafka's POM leaves the choice of a logger to the user.
    slf4j = next(jar.version for jar in jars if jar.artifactId == "slf4j-api")
    jars.append(maven.create_dependency(f"org.slf4j:slf4j-simple:{slf4j}"))
    print(f"# Written by: python scripts/lock_kafka.py {version}")
    for jar in sorted(jars, key=lambda jar: (jar.groupId, jar.artifactId)):
        digest = hashlib.sha256(jar.artifact.resolve().read_bytes()).hexdigest()
        print(f"{jar.groupId}:{jar.artifactId}:{jar.version} {digest}")


if __name__ == "__main__":
    main(sys.argv[1])
