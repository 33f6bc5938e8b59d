"""Each script here runs another tool, in an environment of its own, which has that tool and not maxcov."""
