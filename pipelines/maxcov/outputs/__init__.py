"""This package shows a result as text, files and a web page. It is not public."""
