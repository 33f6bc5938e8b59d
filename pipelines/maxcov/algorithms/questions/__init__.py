"""This package answers the questions that follow a solution. See docs/questions.md. It is not public."""
