"""Benchmarks. Each prints ratios measured in one run: `python -m benchmarks.clearing`."""
