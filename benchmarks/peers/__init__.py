"""Other tools. Each script runs in an environment of its own, which has that tool and not maxcov."""
