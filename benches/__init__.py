"""Benchmarks of micqp against its peers. `python -m benches --help` lists them."""
