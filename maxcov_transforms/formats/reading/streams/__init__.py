"""From bytes to whole lines of UTF-8. Not public."""
