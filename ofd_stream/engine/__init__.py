"""Window, tally, keeper, verdict, settle: the cleaner without its transport."""
