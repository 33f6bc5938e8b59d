"""Python imports this first in every process that the tests start, since this folder is on their PYTHONPATH."""

import loopback

loopback.enforce()
