"""The questions that follow an answer. See docs/questions.md. Not public."""
