"""`cascade` within the limits of groups. See docs/questions.md. Not public."""
