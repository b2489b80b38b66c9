"""Benchmark campaigns: suites in, one record a run out, and tables made from the records."""
