"""Speed, latency and memory on a real broker: `python -m benchmarks.stream --help`."""
