"""`python -m ofd_stream` is the `ofd-stream` command."""

from ofd_stream.cli.main import main

if __name__ == "__main__":
    main()
